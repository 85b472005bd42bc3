"""Discounts one segment."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from reservecli.analyses.base import Outcome, Task
from reservecli.analyses.common import mack
from reservecli.analyses.common.curves import doubt_terms
from reservecli.analyses.common.payments import Payments, pattern_for, schedule
from reservecli.analyses.common.payout import GivenPattern
from reservecli.analyses.discount import tables
from reservecli.analyses.discount.inputs import Inputs
from reservecli.analyses.discount.margins import Margins, add_margins, risk_of, spread_for
from reservecli.analyses.discount.settings import DiscountSettings
from reservecli.analyses.estimate import Discounting, Estimate, in_common
from reservecli.analyses.handover import TIMING_OF_REPORTS, Needs, convert
from reservecli.charts import Bars, Line, Plot
from reservecli.core.arrays import ratio
from reservecli.core.development.pattern import Pattern
from reservecli.core.finance.cash_flows import CashFlows
from reservecli.core.finance.curves import YieldCurve
from reservecli.core.finance.payout import TaxFactors, unpaid_discount_factors, year_ends
from reservecli.core.finance.valuation import average_discount, value_payments
from reservecli.core.triangles.calendar import valuation_label
from reservecli.core.triangles.triangle import Triangle
from reservecli.errors import SegmentError, listing

_HIGH_RATE = 0.25


@dataclass(frozen=True)
class Detail:
    """What the portfolio needs of a segment."""

    totals: dict[str, float]
    margins: Margins
    risk: Estimate
    discount: float
    source: Estimate | None
    """What `risk` was scaled from."""


def compute(task: Task[DiscountSettings, Inputs]) -> Outcome:
    settings, inputs, outcome = task.settings, task.data, Outcome()
    curve, losses = inputs.curve, inputs.losses
    if curve and np.abs(curve.rates).max() > _HIGH_RATE:
        outcome.warn(f"A rate of {np.abs(curve.rates).max():.0%} a year is in use. Rates are decimals: 0.5% is 0.005.")
    if isinstance(losses, Triangle):
        losses = _chain_ladder(task, losses, outcome)
    given = pattern_for(inputs.pattern, losses, outcome) if inputs.pattern else None
    pattern = given or (losses.pattern if isinstance(losses, Estimate) else None)
    if inputs.pattern:
        _add_pattern(task, inputs.pattern, outcome)
    _add_factors(settings, pattern, outcome)
    tax = _tax_factors(settings, inputs.tax, pattern, outcome)
    if losses is None or curve is None:
        for name in settings.changed("confidence_level", "cost_of_capital", "rate_shifts"):
            outcome.warn(f"{name} has no effect: there is a pattern but no reserve. Give `from`, unpaid or triangles.")
        return outcome

    own = losses if isinstance(losses, Estimate) else None
    triangle = own.triangle if own else None
    payments = schedule(losses, given, settings.timing, outcome)
    if not np.isfinite(payments.amounts).all():
        raise SegmentError(
            "Some of the reserve is blank in the analysis that it comes from, so it has no present value."
        )
    totals = _add_values(payments, curve, triangle, tax, outcome)
    reserve, value = totals["reserve"], totals["discounted_reserve"]
    _add_cash_flows(settings, payments, curve, triangle, outcome)
    lent = spread_for(inputs.risk, own, settings, outcome)
    risk = risk_of(reserve, own, lent, settings.cv, outcome)
    margins = add_margins(settings, risk, payments, curve, outcome)
    if settings.confidence_level is not None:
        totals |= {"risk_adjustment": margins.risk_adjustment, "with_risk_adjustment": value + margins.risk_adjustment}
    if settings.cost_of_capital is not None:
        totals |= {"risk_margin": margins.risk_margin, "with_risk_margin": value + margins.risk_margin}
        totals["risk_margin_level"] = margins.risk_margin_level
    outcome.add(tables.TOTALS, **totals)
    outcome.findings += findings(settings, totals)

    discount = float(average_discount(payments.total, payments.times, curve, np.zeros(1))[0])
    outcome.detail = Detail(totals, margins, risk, discount, lent if isinstance(lent, Estimate) else own)
    nominal = _nominal(reserve, own, risk, payments)
    present = Estimate(value, risk.distribution and risk.distribution.scaled(discount), nominal=nominal)
    origins = payments.unpaid.origins if payments.unpaid else None
    discounting = Discounting(origins, payments.amounts, payments.times, curve, totals.get("risk_adjustment"))
    outcome.estimate = replace(in_common(present, [nominal]), discounting=discounting, warnings=())
    if task.charted:
        outcome.charts += _charts(payments, curve)
    return outcome


def _chain_ladder(task: Task[DiscountSettings, Inputs], triangle: Triangle, outcome: Outcome) -> Estimate | None:
    settings = mack.MackSettings().model_copy(update={"development": task.settings.development})
    found = mack.compute(Task(settings, triangle, task.streams, task.shared_streams))
    outcome.messages += [message for message in found.messages if message[0] != "blank"]
    outcome.assumptions.append(("Reserve", "Mack's chain ladder, with the amounts taken as paid losses"))
    assert found.estimate
    outcome.warn(*convert(found.estimate, "", Needs(unpaid=TIMING_OF_REPORTS)).warnings)
    return found.estimate


def _nominal(reserve: float, own: Estimate | None, risk: Estimate, payments: Payments) -> Estimate:
    """The reserve before discounting, with the timing and the spread that it was given here."""
    amounts = payments.amounts[:, payments.periods > 0].copy()
    amounts[:, 0] += payments.amounts[:, payments.periods == 0].sum(axis=1)
    return replace(
        own or Estimate(reserve),
        distribution=risk.distribution,
        parameter_distribution=risk.parameter_distribution,
        one_year_distribution=risk.one_year_distribution,
        runoff_se=risk.runoff_se,
        cash_flows=CashFlows(payments.period_months, amounts),
        remix=None,
    )


def _add_pattern(task: Task[DiscountSettings, Inputs], given: GivenPattern, outcome: Outcome) -> None:
    outcome.warn(*given.warnings)
    pattern, curve = given.pattern, task.data.curve
    ages, developed = np.append(0, pattern.ages), np.append(0.0, pattern.developed)
    columns = {"developed": developed, "share": np.diff(developed, prepend=0), "repaired": ages > given.repaired_after}
    if curve:
        columns["discount_factor"] = factors = unpaid_discount_factors(pattern, ages, curve, task.settings.timing)
        if task.data.losses is None:
            outcome.findings.append(
                f"Losses paid on this pattern are worth {factors[0]:.2%} of their amount at inception."
            )
    outcome.add(tables.PATTERN, age=ages, **columns)
    if task.charted:
        lines = [Line(ages, developed, "Paid to date")]
        if curve:
            lines.append(Line(ages, columns["discount_factor"], "Discount factor for what is unpaid", dashed=True))
        outcome.charts.append(Plot("Payout pattern", "Age in months", "Share", lines, y_scale="percent"))


def _add_factors(settings: DiscountSettings, pattern: Pattern | None, outcome: Outcome) -> None:
    if not settings.rates:
        return
    if pattern is None:
        outcome.warn("rates has no effect: the analysis in `from` has no pattern. Give payment_pattern.")
        return
    ages, at_inception = year_ends(pattern), []
    for rate in settings.rates:
        factors = unpaid_discount_factors(pattern, ages, YieldCurve.flat(rate), settings.timing)
        outcome.add(tables.DISCOUNT_FACTORS, rate=rate, age=ages, discount_factor=factors)
        at_inception.append(f"{factors[0]:.2%} at {100 * rate:g}%")
    outcome.findings.append(f"The discount factor at inception is {', '.join(at_inception)}.")


def _tax_factors(
    settings: DiscountSettings, tax: GivenPattern | TaxFactors | None, pattern: Pattern | None, outcome: Outcome
) -> TaxFactors | None:
    if isinstance(tax, GivenPattern):
        outcome.warn(*tax.warnings)
        pattern, tax = tax.pattern, None
    if settings.tax_discount_rate is not None:
        if pattern is None:
            raise SegmentError("There is no pattern to build tax discount factors on. Give tax_pattern.")
        tax = TaxFactors.from_pattern(pattern, settings.tax_discount_rate)
    if tax:
        outcome.add(tables.TAX_FACTORS, age=tax.ages, tax_factor=tax.factors)
        if (odd := (tax.factors <= 0) | (tax.factors > 1 + 1e-9)).any():
            outcome.warn(
                f"The tax factor is not between 0 and 1 at age {listing(tax.ages[odd])}, because of negative shares or "
                "a negative rate. Give tax_pattern or tax_factors."
            )
    return tax


def _add_values(
    payments: Payments, curve: YieldCurve, triangle: Triangle | None, tax: TaxFactors | None, outcome: Outcome
) -> dict[str, float]:
    """Add the table by origin, and return the totals."""
    amounts, unpaid = np.vstack([payments.amounts, payments.total]), payments.unpaid
    reserve, value = amounts.sum(axis=1), value_payments(amounts, payments.times, curve)
    columns = {
        "reserve": reserve,
        "discount": reserve - value.present_value,
        "discounted_reserve": value.present_value,
        "discount_factor": ratio(value.present_value, reserve),
        "duration": value.duration,
        "modified_duration": value.modified_duration,
        "convexity": value.convexity,
    }
    if triangle:
        latest = np.append(triangle.latest if unpaid else triangle.latest.sum(), triangle.latest.sum())
        columns |= {"latest": latest, "ultimate": latest + reserve}
    if unpaid:
        labels: dict[str, Any] = {"age": unpaid.ages} | ({"origin": unpaid.origins} if unpaid.origins else {})
        if tax:
            labels["tax_factor"] = tax.at(unpaid.ages)
            deductible = reserve[:-1] * labels["tax_factor"]
            columns["tax_reserve"] = np.append(deductible, deductible.sum())
        outcome.add(tables.BY_ORIGIN, **labels, **{name: values[:-1] for name, values in columns.items()})
    elif tax:
        outcome.warn("There is no tax reserve: the analysis in `from` does not give its reserve by age.")
    if abs(reserve[-1]) < 0.5 * np.abs(payments.total).sum():
        outcome.warn("Expected recoveries cancel much of the payments, so the discount factor and duration say little.")
    return {name: float(values[-1]) for name, values in columns.items()}


def _add_cash_flows(
    settings: DiscountSettings, payments: Payments, curve: YieldCurve, triangle: Triangle | None, outcome: Outcome
) -> None:
    total, times, periods = payments.total, payments.times, payments.periods
    factors = curve.factors(times)
    columns: dict[str, Any] = {"amount": total, "time": times, "rate": curve.spot(times), "discount_factor": factors}
    if triangle:
        ends = triangle.valuation + periods * payments.period_months
        columns["period_end"] = [valuation_label(end) for end in ends.tolist()]
    outcome.add(tables.CASH_FLOWS, period=periods, **columns, discounted_amount=total * factors)
    if unpaid := payments.unpaid:
        rows, places = np.nonzero(payments.amounts)
        amounts = payments.amounts[rows, places]
        labels = {"origin": np.array(unpaid.origins, dtype=object)[rows]} if unpaid.origins else {}
        cells = {"age": unpaid.ages[rows], "period": periods[places], "discounted_amount": amounts * factors[places]}
        outcome.add(tables.CASH_FLOWS_BY_ORIGIN, **labels, **cells, amount=amounts)
    shifts = sorted({0.0, *settings.rate_shifts})
    values = np.array([total @ curve.shifted(shift).factors(times) for shift in shifts])
    outcome.add(
        tables.SENSITIVITY, rate_shift=shifts, discounted_reserve=values, change=values - values[shifts.index(0)]
    )
    if settings.yield_curve:
        outcome.warn(*doubt_terms(curve, total, times))


def findings(settings: DiscountSettings, totals: dict[str, float]) -> list[str]:
    known = {name: value for name, value in totals.items() if np.isfinite(value)}
    text = (
        f"The reserve of {totals['reserve']:,.0f} has a present value of {totals['discounted_reserve']:,.0f}, a "
        f"discount of {totals['discount']:,.0f}."
    )
    found = [text + (f" Its duration is {known['duration']:.2f} years." if "duration" in known else "")]
    if "tax_reserve" in known:
        found.append(f"On the tax basis it is {known['tax_reserve']:,.0f}.")
    if "risk_adjustment" in known:
        measure = "TVaR" if settings.risk_measure == "tvar" else "confidence"
        found.append(
            f"A risk adjustment of {known['risk_adjustment']:,.0f}, at {100 * (settings.confidence_level or 0):g}% "
            f"{measure}, brings the present value to {known['with_risk_adjustment']:,.0f}."
        )
    if "risk_margin" in known:
        level = f", the same as {known['risk_margin_level']:.0%} confidence" if "risk_margin_level" in known else ""
        found.append(f"The cost-of-capital risk margin is {known['risk_margin']:,.0f}{level}.")
    return found


def _charts(payments: Payments, curve: YieldCurve) -> list[Plot]:
    years = np.ceil(payments.periods * payments.period_months / 12).astype(int)
    amounts = np.bincount(years, payments.total)[years[0] :]
    values = np.bincount(years, payments.total * curve.factors(payments.times))[years[0] :]
    # A fitted tail runs for a century; its last thousandth would squeeze the years that matter into a corner.
    shown = int(np.searchsorted(np.cumsum(np.abs(amounts)), 0.999 * np.abs(amounts).sum())) + 1
    x = np.arange(years[0], years[0] + shown)
    bars = [Bars(x, amounts[:shown], "Payments"), Bars(x, values[:shown], "Present value")]
    caption = "Later years hold less than 0.1% of the payments." if amounts[shown:].any() else ""
    charts = [Plot("Payments and their present value", "Year after the valuation", "Amount", bars, caption=caption)]
    if len(curve.terms) > 1:
        terms = np.linspace(0, max(x[-1], 1), 100)
        charts.append(
            Plot("Yield curve", "Term in years", "Spot rate", [Line(terms, curve.spot(terms))], "plain", "percent")
        )
    return charts
