"""Puts the methods side by side for one segment, and selects one."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any, get_args

import numpy as np

from reservecli.analyses.base import Outcome, Task
from reservecli.analyses.estimate import Estimate
from reservecli.analyses.ulae import tables
from reservecli.analyses.ulae.counts import count_method
from reservecli.analyses.ulae.inputs import Inputs
from reservecli.analyses.ulae.methods import Indication, LackingError, dollar_method, steady_state, trial_weights
from reservecli.analyses.ulae.position import Position, reconcile
from reservecli.analyses.ulae.settings import Method, UlaeSettings
from reservecli.charts import Bars, Line, Plot, Rule
from reservecli.core.finance.cash_flows import CashFlows, add_cash_flows
from reservecli.core.ulae.dollars import USUAL_FORMULA, Formula
from reservecli.errors import SegmentError

Variant = tuple[str, Formula]
"""A method and its formula. Only the generalized method has more than one."""

_PREFERRED = ("generalized", "simplified", "kittel", "classical", "counts", "mango_allen", "classical_pure_ibnr")
_SETTINGS_OF = {
    ("generalized", "simplified"): ("weights",),
    ("generalized", "simplified", "classical_pure_ibnr"): ("pure_ibnr", "pure_ibnr_share_of_latest"),
    ("generalized",): ("ultimate_on_open", "paid_ulae_to_date"),
    ("mango_allen",): ("patterns", "expected_basis"),
    ("counts",): (
        *("counts", "future_counts", "reported_counts_from"),
        *("count_weights", "open_count", "selected_cost", "inflation"),
    ),
    ("steady_state",): ("unpaid_shares", "typical_ulae"),
}
_DRIFT = 0.25
"""An average this far from the latest year's ratio is warned of."""


def compute(task: Task[UlaeSettings, Inputs]) -> Outcome:
    settings, outcome = task.settings, Outcome()
    position = reconcile(settings, task.data, outcome)
    found: dict[Variant, Indication] = {}
    lacking: dict[Variant, str] = {}
    for method in get_args(Method):
        formulas: tuple[Formula, ...] = get_args(Formula) if method == "generalized" else (USUAL_FORMULA,)
        for formula in formulas:
            try:
                if method == "counts":
                    found[method, formula] = count_method(settings, task.data, outcome)
                elif method == "steady_state":
                    found[method, formula] = steady_state(settings, position)
                else:
                    found[method, formula] = dollar_method(method, formula, settings, position, settings.weights)
            except LackingError as needs:
                lacking[method, formula] = str(needs)
    chosen = _choose(settings, found, lacking, outcome)
    _warn_of_idle_settings(settings, lacking, outcome)
    for variant, indication in found.items():
        _add_indication(variant, indication, variant == chosen, outcome)
    for variant, text in lacking.items():
        outcome.add(tables.UNAVAILABLE, **_labels(variant), needs=text)
    known = {name: value for name, value in vars(position).items() if name in tables.BALANCES.columns}
    balances = {"ultimate_loss": position.ultimate, "unpaid_loss": position.unpaid, **known}
    if not np.isnan(list(balances.values())).all():
        outcome.add(tables.BALANCES, **balances)

    outcome.findings += _findings(chosen, found)
    trials = _add_sensitivity(settings, position, outcome)
    reserve = found[chosen].unpaid.reserve
    flows = found[chosen].cash_flows or _like_losses(reserve, task.data)
    valuation = max((one.triangles["paid"].valuation for one in task.data.losses if one.triangles), default=None)
    outcome.estimate = Estimate(reserve, cash_flows=flows, valuation=valuation, calendar=task.data.calendar.paid)
    if task.charted:
        outcome.charts += _charts(chosen, found, trials)
    return outcome


def _labels(variant: Variant) -> dict[str, Any]:
    return {"method": variant[0], "formula": variant[1] if variant[0] == "generalized" else None}


def _name(variant: Variant) -> str:
    return f"{variant[0]} ({variant[1]})" if variant[0] == "generalized" else variant[0]


def _choose(
    settings: UlaeSettings, found: Mapping[Variant, Indication], lacking: Mapping[Variant, str], outcome: Outcome
) -> Variant:
    methods = [settings.method] if settings.method else [*_PREFERRED, "steady_state"]
    variants: list[Variant] = [(name, settings.formula if name == "generalized" else USUAL_FORMULA) for name in methods]
    if (chosen := next((variant for variant in variants if variant in found), None)) is None:
        if settings.method:
            raise SegmentError(f"The {_name(variants[0])} method needs {lacking[variants[0]]}.")
        raise SegmentError(
            f"No method has what it needs. The classical method needs {lacking['classical', USUAL_FORMULA]}."
        )
    if not settings.method:
        outcome.assumptions.append(("Method", f"{_name(chosen)}, by default"))
    if settings.changed("formula") and chosen[0] != "generalized":
        outcome.warn(f"formula has no effect: it belongs to the generalized method, and {chosen[0]} is selected.")
    return chosen


def _warn_of_idle_settings(settings: UlaeSettings, lacking: Mapping[Variant, str], outcome: Outcome) -> None:
    for methods, names in _SETTINGS_OF.items():
        if all((method, USUAL_FORMULA) in lacking for method in methods) and (idle := settings.changed(*names)):
            reasons = ", and ".join(f"{method} needs {lacking[method, USUAL_FORMULA]}" for method in methods)
            outcome.warn(f"{idle[0]} has no effect: {reasons}.")
    for (method, formula), needs in lacking.items():
        if formula == USUAL_FORMULA and settings.selection(method) is not None:
            outcome.warn(f"selected_ratio has no effect on {method}, which needs {needs}.")


def _add_indication(variant: Variant, indication: Indication, chosen: bool, outcome: Outcome) -> None:
    unpaid, past, years = indication.unpaid, indication.experience, indication.years
    source = "to date" if variant[1] == "development" else "selected" if indication.selected else "average"
    row = _labels(variant) | dict(zip(tables.PARTS, unpaid.parts, strict=True))
    row |= {"ratio": unpaid.ratio, "ratio_source": source, "base": unpaid.base, "reserve": unpaid.reserve}
    if chosen:
        outcome.add(tables.TOTALS, **row)
    if unpaid.reserve < 0:
        cause = "more ULAE has been paid than the ratio allows" if variant[1] == "expected" else "look at the balances"
        outcome.warn(f"The {_name(variant)} reserve is negative, and is not floored: {cause}.")
    if past is None or years is None or not past.used.any():
        outcome.add(tables.METHODS, **row, selected=chosen)
        return
    outcome.add(
        tables.METHODS, **row, selected=chosen, paid_ulae=past.paid_ulae, basis=past.basis, average_ratio=past.average
    )
    if chosen and source == "average" and abs(past.average - (last := past.ratios[past.used][-1])) > _DRIFT * abs(last):
        outcome.warn(
            f"The average ratio of {past.average:.4g} is far from the latest year's {last:.4g}. Look at the ratios by "
            "year, and set last_n or select one."
        )
    if variant[1] != USUAL_FORMULA:
        return
    paid, basis = years["paid_ulae"], years["basis"]
    rows = ~np.isnan(paid + basis)
    figures = {"paid_ulae": paid, "basis": basis, "ratio": past.ratios, "used": past.used}
    labels = np.array(years.labels, dtype=object)[rows]
    outcome.add(tables.BY_YEAR, method=variant[0], year=labels, **{name: one[rows] for name, one in figures.items()})
    if (unknown := ~rows & ~np.isnan(paid)).any():
        outcome.warn(f"Some of the basis is unknown for {years.name(unknown)}, which is left out of the average.")
    if (empty := past.used & (basis <= 0)).any():
        outcome.warn(f"The {variant[0]} basis is not above zero in {years.name(empty)}, so there is no ratio for it.")


def _add_sensitivity(settings: UlaeSettings, position: Position, outcome: Outcome) -> list[dict[str, Any]]:
    """A selected ratio is held, and an average follows the weights. The history stays as it is."""
    for method, pure in (("generalized", position.unreported), ("simplified", position.pure_ibnr)):
        if method == "generalized" and settings.method == "simplified":
            continue
        known = not np.isnan(pure)
        factors = settings.sensitivity.pure_ibnr_factors or ([0.5, 1, 1.5] if known else [0, 0.5, 1])
        amounts = sorted({factor * (pure if known else max(position.ibnr, 0)) for factor in factors})
        rows: list[dict[str, Any]] = []
        for weights, amount in product(trial_weights(settings), amounts):
            trial = replace(position, pure_ibnr=amount, unreported=amount)
            try:
                unpaid = dollar_method(method, USUAL_FORMULA, settings, trial, weights).unpaid
            except LackingError as needs:
                if settings.sensitivity.weights and method == "simplified":
                    outcome.warn(f"The sensitivity leaves out weights {list(weights)}, which need {needs}.")
                continue
            shares = {f"{part}_weight": weight for part, weight in zip(tables.PARTS, weights, strict=True)}
            rows.append(
                {"method": method, **shares, "pure_ibnr": amount, "ratio": unpaid.ratio, "reserve": unpaid.reserve}
            )
        if rows:
            outcome.add(tables.SENSITIVITY, **{name: [row[name] for row in rows] for name in rows[0]})
            reserves = [row["reserve"] for row in rows]
            outcome.findings.append(
                f"Over the weights and pure IBNR tried, the {method} method runs from {min(reserves):,.0f} to "
                f"{max(reserves):,.0f}."
            )
            return rows
    if settings.changed("sensitivity"):
        outcome.warn("sensitivity has no effect: neither the generalized nor the simplified method can be used.")
    return []


def _findings(chosen: Variant, found: Mapping[Variant, Indication]) -> list[str]:
    unpaid = found[chosen].unpaid
    rate = {"counts": "cost per weighted claim", "steady_state": "sum of unpaid shares"}.get(chosen[0], "ratio")
    how = f"the {rate} to date" if chosen[1] == "development" else f"the average {rate}, as none is selected"
    if found[chosen].selected:
        how = f"the selected {rate}"
    texts = [f"Unpaid ULAE is {unpaid.reserve:,.0f} by the {_name(chosen)} method, at {unpaid.ratio:.4g}: {how}."]
    if len(found) > 1:
        low, *_, high = sorted(found, key=lambda variant: found[variant].unpaid.reserve)
        texts.append(
            f"The methods run from {found[low].unpaid.reserve:,.0f} for {_name(low)} to "
            f"{found[high].unpaid.reserve:,.0f} for {_name(high)}."
        )
    return texts


def _like_losses(reserve: float, inputs: Inputs) -> CashFlows | None:
    """The reserve spread over time as loss payments are, so that it can be discounted."""
    parts = [one.cash_flows for one in inputs.losses if one.cash_flows]
    if not parts or len(parts) < len(inputs.losses):
        return None
    flows = add_cash_flows(parts)
    payments = np.maximum(flows.amounts, 0)
    return CashFlows(flows.period_months, reserve * payments / payments.sum()) if payments.any() else None


def _charts(chosen: Variant, found: Mapping[Variant, Indication], trials: list[dict[str, Any]]) -> list[Plot]:
    bars = Bars([_name(variant) for variant in found], [one.unpaid.reserve for one in found.values()])
    selected = Rule(found[chosen].unpaid.reserve, "Selected", "y")
    charts = [Plot("Unpaid ULAE by method", "", "Reserve", [bars, selected])] if len(found) > 1 else []
    ratios = [
        Line((one.years.ends - 1) // 12, one.experience.ratios, method)
        for (method, formula), one in found.items()
        if one.years and one.experience and one.experience.used.any()
        if formula == USUAL_FORMULA and method not in ("counts", "classical_pure_ibnr")
    ]
    if ratios:
        caption = "A basis that suits the book gives a level ratio."
        charts.append(Plot("Paid ULAE over each basis", "Calendar year", "Ratio", ratios, "plain", "percent", caption))
    lines = []
    for amount, closing in dict.fromkeys((row["pure_ibnr"], row["closing_weight"]) for row in trials):
        rows = [row for row in trials if (row["pure_ibnr"], row["closing_weight"]) == (amount, closing)]
        label = f"Pure IBNR {amount:,.0f}" + (f", closing {closing:.0%}" if closing else "")
        lines.append(Line([row["opening_weight"] for row in rows], [row["reserve"] for row in rows], label))
    if lines:
        charts.append(
            Plot(f"Sensitivity of the {trials[0]['method']} method", "Opening weight", "Reserve", lines, "percent")
        )
    return charts
