"""The `self-insurance` command."""

from dataclasses import replace

import numpy as np

from reservecli.analyses.base import Analysis, Outcome, Task
from reservecli.analyses.common import reserves, simulations
from reservecli.analyses.estimate import Estimate
from reservecli.analyses.self_insurance.inputs import Trust, load
from reservecli.analyses.self_insurance.settings import SelfInsuranceSettings
from reservecli.charts import Bars, Line, Plot
from reservecli.core.arrays import Floats, ratio
from reservecli.core.finance.cash_flows import CashFlows
from reservecli.core.finance.discounting import discount_factors
from reservecli.core.risk.distributions import Sample
from reservecli.core.risk.layers import layer_loss
from reservecli.core.self_insurance.exact import expected_payments
from reservecli.outputs.display import money
from reservecli.parts import gives
from reservecli.results import AMOUNT, LABEL, NUMBER, PERCENT, TEXT, TableSpec

FUNDING = TableSpec(
    "funding",
    "Funding by confidence level",
    {"level": PERCENT, **dict.fromkeys(["present_value", "funding", "funding_simulation_se", "tvar"], AMOUNT)},
    terminal=["level", "present_value", "funding", "funding_simulation_se"],
)
TOTALS = TableSpec(
    "totals",
    "Totals",
    {
        "reserve": AMOUNT,
        "total_se": AMOUNT,
        "cv": reserves.ERRORS["cv"],
        "discounted_reserve": AMOUNT,
        "present_value": AMOUNT,
        "present_value_simulation_se": AMOUNT,
        "present_value_no_aggregate": AMOUNT,
        "assets": AMOUNT,
        "mean_funding": AMOUNT,
        "no_funding_probability": PERCENT,
    },
    first_page=[gives("separate", "reserve")],
)
BY_ORIGIN = TableSpec(
    "by_origin",
    "By accident year",
    {
        "origin": LABEL,
        "reserve": AMOUNT,
        "present_value": AMOUNT,
        "exhaustion_probability": PERCENT.blank_where("there is no aggregate limit"),
    },
)
BY_SOURCE = TableSpec(
    "by_source",
    "Expected payments by source",
    {"origin": LABEL, "source": TEXT, "claims": NUMBER, "amount": AMOUNT, "present_value": AMOUNT},
    terminal=["origin", "source", "claims", "amount", "present_value"],
)
QUANTILES = replace(reserves.SIMULATED_QUANTILES, title="Quantiles of the earlier years' reserve")
CASH_FLOWS = replace(
    reserves.CASH_FLOWS.with_columns(target_year_amount=AMOUNT), title="Expected payments by calendar year"
)
HISTOGRAM = TableSpec(
    "histogram",
    "Histogram of the funding",
    {"lower": AMOUNT, "upper": AMOUNT, "probability": PERCENT, "cumulative": PERCENT},
    report=False,
)
PARAMETERS = TableSpec("parameters", "Derived parameters", {"parameter": TEXT, "estimate": NUMBER})
SIMULATIONS = simulations.SIMULATIONS.with_columns(present_value=AMOUNT, funding=AMOUNT)

_BINS = 40
_QUOTED_LEVEL = 0.9


def compute(task: Task[SelfInsuranceSettings, Trust]) -> Outcome:
    from reservecli.core.self_insurance.simulation import BLOCK_SIZE, draw, gather

    settings, trust, outcome = task.settings, task.data, Outcome()
    years, model, count, levels = trust.years, trust.model, settings.simulations, settings.levels
    discounts = discount_factors(np.arange(model.periods) + settings.timing, settings.discount_rate)
    trials = gather(task.simulate(draw, count, years, model, discounts, block_size=BLOCK_SIZE))
    value, reserve = Sample(trials.present_value), Sample(trials.reserve)
    funding = Sample(layer_loss(value.values, settings.assets))
    paid, earlier = trials.paid / count, np.array([year.age > 0 for year in years])
    flows, coming = CashFlows(12, paid[earlier].sum(axis=(0, 1))[None, :]), paid[~earlier].sum(axis=(0, 1))

    outcome.add(
        FUNDING,
        level=levels,
        present_value=value.quantile(levels),
        funding=layer_loss(value.quantile(levels), settings.assets),
        funding_simulation_se=funding.simulation_error(levels)[0],
        tvar=funding.tvar(levels),
    )
    totals = {
        "reserve": reserve.mean,
        "total_se": reserve.sd,
        "cv": float(ratio(reserve.sd, reserve.mean)),
        "discounted_reserve": float(flows.total @ discounts),
        "present_value": value.mean,
        "present_value_simulation_se": value.sd / count**0.5,
        "assets": settings.assets,
        "mean_funding": funding.mean,
        "no_funding_probability": float(funding.cdf(0)),
    }
    if not model.alae_included:
        totals["present_value_no_aggregate"] = sum(float(expected_payments(y, model) @ discounts) for y in years)
    outcome.add(TOTALS, **totals)
    _add_years(outcome, trust, paid, trials.exhausted / count, discounts)
    outcome.add(QUANTILES, **reserves.quantile_columns(reserve, levels))
    outcome.add(CASH_FLOWS, **reserves.cash_flow_columns(flows, 12 * trust.target_year), target_year_amount=coming)
    edges = np.unique(np.append(np.linspace(0, float(funding.quantile(0.999)), _BINS + 1), funding.values.max()))
    below = funding.cdf(edges)
    outcome.add(
        HISTOGRAM, lower=np.append(0, edges[:-1]), upper=edges, probability=np.diff(below, prepend=0), cumulative=below
    )
    _add_parameters(outcome, trust)
    if settings.save_simulations:
        saved = {"reserve": reserve.values, "present_value": value.values, "funding": funding.values}
        outcome.add(SIMULATIONS, simulation=np.arange(1.0, count + 1), **saved)
    level = min(levels, key=lambda one: abs(one - _QUOTED_LEVEL))
    needed = money(float(layer_loss(value.quantile(level), settings.assets)), value.mean)
    outcome.findings.append(f"Funding of {needed} is enough with {100 * level:g}% confidence.")
    _conclude(outcome, trust, totals)
    outcome.estimate = Estimate(reserve.mean, reserve, cash_flows=flows)
    if task.charted:
        outcome.charts += _charts(funding, trust.target_year, flows.total, coming)
    return outcome


def _add_years(outcome: Outcome, trust: Trust, paid: Floats, exhausted: Floats, discounts: Floats) -> None:
    for year, amounts, chance in zip(trust.years, paid, exhausted, strict=True):
        nominal, discounted = amounts.sum(axis=1), amounts @ discounts
        outcome.add(
            BY_ORIGIN,
            origin=year.origin,
            reserve=nominal.sum() if year.age else 0.0,
            present_value=discounted.sum(),
            exhaustion_probability=chance if np.isfinite(year.aggregate) else None,
        )
        claims = sum(group.count for group in year.open), year.unreported.count
        for at, source in ((0, "open"), (1, "ibnr")) if year.age else ((1, "target_year"),):
            figures = {"claims": claims[at], "amount": nominal[at], "present_value": discounted[at]}
            outcome.add(BY_SOURCE, origin=year.origin, source=source, **figures)


def _add_parameters(outcome: Outcome, trust: Trust) -> None:
    names = ("total_sigma", "cell_second_moment", "cell_sigma", "alae_exponent", "alae_normaliser")
    found = {name: getattr(trust.model, name) for name in names}
    if fit := trust.alae_fit:
        found |= {
            "alae_intercept": fit.intercept,
            "band_mean_indemnity": fit.mean_indemnity,
            "alae_ratio_at_mean": fit.ratio_at_mean,
        }
    outcome.add(PARAMETERS, parameter=list(found), estimate=list(found.values()))


def _conclude(outcome: Outcome, trust: Trust, totals: dict[str, float]) -> None:
    shown = {name: money(amount, totals["present_value"]) for name, amount in totals.items()}
    outcome.findings.append(
        f"At the start of {trust.target_year} the expected payments are worth {shown['present_value']}, against "
        f"assets of {shown['assets']}. The chance that no funding is needed is {totals['no_funding_probability']:.1%}."
    )
    if totals["reserve"]:
        outcome.findings.append(
            f"The reserve for earlier years is {shown['reserve']}, or {shown['discounted_reserve']} discounted."
        )
    outcome.findings.append(
        "High levels may be understated: years are independent, the rate is certain and the excess insurer always "
        "pays. IBNR takes no account of how many claims have been reported."
    )
    if not (trust.model.frequency_uncertainty or trust.model.severity_uncertainty):
        outcome.warn(
            "The expected number and size of claims are taken as known, so the high levels are too low. Set "
            "frequency_uncertainty and severity_uncertainty."
        )


def _charts(funding: Sample, target_year: int, earlier: Floats, coming: Floats) -> list[Plot]:
    years = target_year + np.arange(len(coming))
    bars = [Bars(years, earlier, "Earlier years", base=0 * earlier), Bars(years, coming, "Target year", base=earlier)]
    charts = [Plot("Expected payments by year", "Calendar year", "Payments", bars)]
    if (top := float(funding.quantile(0.999))) > 0:
        amounts = np.linspace(0, top, 300)
        curve = [Line(amounts, funding.cdf(amounts))]
        charts.insert(0, Plot("Chance that the funding is enough", "Funding", "Confidence", curve, "number", "percent"))
    return charts


ANALYSIS = Analysis(
    title="Self-insurance trust funding",
    settings=SelfInsuranceSettings,
    tables=[FUNDING, BY_SOURCE, TOTALS, BY_ORIGIN, QUANTILES, CASH_FLOWS, HISTOGRAM, PARAMETERS, SIMULATIONS],
    load=load,
    compute=compute,
    data_key="years",
    threaded=True,
    example="reservecli self-insurance -c configs/self-insurance.yaml --levels 0.75,0.9",
)
