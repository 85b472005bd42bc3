"""Puts the methods side by side for one segment, and selects one."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any, get_args

import numpy as np

from reservecli.analyses.base import Outcome, Task
from reservecli.analyses.estimate import Estimate
from reservecli.analyses.ulae import report, tables
from reservecli.analyses.ulae.counts import count_method
from reservecli.analyses.ulae.inputs import Inputs
from reservecli.analyses.ulae.methods import Indication, LackingError, dollar_method, steady_state, trial_weights
from reservecli.analyses.ulae.position import Position, reconcile
from reservecli.analyses.ulae.report import Variant, name_of
from reservecli.analyses.ulae.settings import Method, UlaeSettings
from reservecli.core.finance.cash_flows import CashFlows, add_cash_flows
from reservecli.core.ulae.dollars import USUAL_FORMULA, Formula
from reservecli.errors import SegmentError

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
_LEAST_RATIO = 0.001
"""ULAE in thousands against losses in units gives less than this, and the reverse gives more than 1."""


def compute(task: Task[UlaeSettings, Inputs]) -> Outcome:
    settings, outcome = task.settings, Outcome()
    position = reconcile(settings, task.data, outcome)
    indications: dict[Variant, Indication] = {}
    lacking: dict[Variant, str] = {}
    for method in get_args(Method):
        formulas: tuple[Formula, ...] = get_args(Formula) if method == "generalized" else (USUAL_FORMULA,)
        for formula in formulas:
            try:
                if method == "counts":
                    indications[method, formula] = count_method(settings, task.data, outcome)
                elif method == "steady_state":
                    indications[method, formula] = steady_state(settings, position)
                else:
                    indications[method, formula] = dollar_method(method, formula, settings, position, settings.weights)
            except LackingError as needs:
                lacking[method, formula] = str(needs)
    chosen = _choose(settings, indications, lacking, outcome)
    _warn_of_idle_settings(settings, lacking, outcome)
    for variant, indication in indications.items():
        _add_indication(variant, indication, variant == chosen, outcome)
    for variant, text in lacking.items():
        outcome.add(tables.UNAVAILABLE, **_labels(variant), needs=text)
    if report.what_is_lacking(lacking):
        outcome.note(f"These methods could not run: {report.what_is_lacking(lacking)}")
    _doubt_units(chosen, indications[chosen], position, outcome)
    known = {name: value for name, value in vars(position).items() if name in tables.BALANCES.columns}
    balances = {"ultimate_loss": position.ultimate, "unpaid_loss": position.unpaid, **known}
    if not np.isnan(list(balances.values())).all():
        outcome.add(tables.BALANCES, **balances)

    outcome.findings += report.findings(chosen, indications)
    trials = _add_sensitivity(settings, position, outcome)
    reserve = indications[chosen].unpaid.reserve
    flows = indications[chosen].cash_flows or _like_losses(reserve, task.data)
    valuation = max((one.triangles["paid"].valuation for one in task.data.losses if one.triangles), default=None)
    outcome.estimate = Estimate(reserve, cash_flows=flows, valuation=valuation, calendar=task.data.calendar.paid)
    if task.charted:
        outcome.charts += report.charts(chosen, indications, trials)
    return outcome


def _labels(variant: Variant) -> dict[str, Any]:
    return {"method": variant[0], "formula": variant[1] if variant[0] == "generalized" else None}


def _choose(
    settings: UlaeSettings, indications: Mapping[Variant, Indication], lacking: Mapping[Variant, str], outcome: Outcome
) -> Variant:
    methods = [settings.method] if settings.method else [*_PREFERRED, "steady_state"]
    variants: list[Variant] = [(name, settings.formula if name == "generalized" else USUAL_FORMULA) for name in methods]
    if (chosen := next((variant for variant in variants if variant in indications), None)) is None:
        if settings.method:
            raise SegmentError(f"The {name_of(variants[0])} method needs {lacking[variants[0]]}.")
        raise SegmentError(f"No method has what it needs. {report.what_is_lacking(lacking)}")
    if not settings.method:
        outcome.assumptions.append(("Method", f"{name_of(chosen)}, by default"))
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


def _doubt_units(chosen: Variant, indication: Indication, position: Position, outcome: Outcome) -> None:
    reserve = indication.unpaid.reserve
    if chosen[0] in ("counts", "steady_state"):
        if reserve > position.unpaid > 0:
            outcome.warn(
                f"Unpaid ULAE of {reserve:,.0f} exceeds the unpaid losses of {position.unpaid:,.0f}. Check that ULAE "
                "and losses are in the same units."
            )
        return
    # A selected ratio does not depend on the units of paid ULAE, unless the formula deducts what has been paid.
    if indication.experience is None or (indication.selected and chosen[1] == USUAL_FORMULA):
        return
    average = indication.experience.average
    if average > 1 or 0 < average < _LEAST_RATIO:
        outcome.warn(
            f"Paid ULAE is {average:.3g} times the losses that it is set against, which gives a reserve of "
            f"{reserve:,.0f}. Check that ULAE and losses are in the same units: one may be in thousands."
        )


def _add_indication(variant: Variant, indication: Indication, chosen: bool, outcome: Outcome) -> None:
    unpaid, past, years = indication.unpaid, indication.experience, indication.years
    source = "to date" if variant[1] == "development" else "selected" if indication.selected else "average"
    row = _labels(variant) | dict(zip(tables.PARTS, unpaid.parts, strict=True))
    row |= {"ratio": unpaid.ratio, "ratio_source": source, "base": unpaid.base, "reserve": unpaid.reserve}
    if chosen:
        outcome.add(tables.TOTALS, **row)
    if unpaid.reserve < 0:
        cause = "more ULAE has been paid than the ratio allows" if variant[1] == "expected" else "look at the balances"
        outcome.warn(f"The {name_of(variant)} reserve is negative, and is not floored: {cause}.")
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


def _like_losses(reserve: float, inputs: Inputs) -> CashFlows | None:
    """The reserve spread over time as loss payments are, so that it can be discounted."""
    parts = [one.cash_flows for one in inputs.losses if one.cash_flows]
    if not parts or len(parts) < len(inputs.losses):
        return None
    flows = add_cash_flows(parts)
    payments = np.maximum(flows.amounts, 0)
    return CashFlows(flows.period_months, reserve * payments / payments.sum()) if payments.any() else None
