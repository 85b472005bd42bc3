"""Each dollar method on one segment, or what it lacks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from reservecli.analyses.ulae.position import Position
from reservecli.analyses.ulae.settings import UlaeSettings
from reservecli.analyses.ulae.years import Years
from reservecli.core.arrays import Floats
from reservecli.core.finance.cash_flows import CashFlows
from reservecli.core.ulae.dollars import (
    HALVES,
    USUAL_FORMULA,
    Experience,
    Formula,
    Unpaid,
    experience,
    generalized_ulae,
    unpaid_ulae,
    weighted,
)

_SOURCES = {
    "paid_loss": "paid_loss by calendar year",
    "reported_loss": "reported_loss by calendar year",
    "expected_paid": "ultimates and a paid pattern",
    "expected_reported": "ultimates and a reported pattern",
    "ultimate_on_reported": "ultimate_on_reported or pure_ibnr by calendar year",
    "ultimate_on_closed": "ultimate_on_closed by calendar year",
    "origin_ultimate": "the ultimate of each calendar year's own origin",
    "ibnr": "ibnr",
    "unpaid": "case_reserve and ibnr",
    "pure_ibnr": "pure_ibnr",
    "unreported": "pure_ibnr",
    "unclosed": "ultimate_on_open",
}
_ANY_WEIGHTS = (0.5, 0.5, 0.0)
"""To find what else a method lacks when it has no weights."""


class LackingError(Exception):
    """A method cannot be used. The text follows "it needs"."""


@dataclass(frozen=True)
class Indication:
    unpaid: Unpaid
    selected: bool
    """Whether the user chose the ratio."""
    years: Years | None = None
    """With `paid_ulae` and `basis`."""
    experience: Experience | None = None
    cash_flows: CashFlows | None = None


def _recipe(method: str, settings: UlaeSettings, weights: Sequence[float]) -> tuple[dict[str, float], Sequence[str]]:
    """The weight of each column in the yearly basis, and the balances still to open, maintain and close."""
    classical = ("pure_ibnr" if method == "classical_pure_ibnr" else "ibnr", "unpaid", "unpaid")
    if method.startswith("classical"):
        return {"paid_loss": 1}, classical
    if method == "kittel":
        return {"paid_loss": 0.5, "reported_loss": 0.5}, classical
    if method == "mango_allen":
        both = {"expected_paid": 0.5, "expected_reported": 0.5}
        return both if settings.expected_basis == "average" else {"expected_paid": 1}, classical
    if method == "generalized":
        columns = ("ultimate_on_reported", "paid_loss", "ultimate_on_closed")
        return dict(zip(columns, weights, strict=True)), ("unreported", "unpaid", "unclosed")
    if weights[2]:
        raise LackingError("a closing weight of zero")
    return {"origin_ultimate": weights[0], "paid_loss": weights[1]}, ("pure_ibnr", "unpaid", "unpaid")


def dollar_method(
    method: str, formula: Formula, settings: UlaeSettings, position: Position, weights: Sequence[float]
) -> Indication:
    general = method in ("generalized", "simplified")
    needs = []
    if general and not weights:
        needs.append("weights")
        weights = _ANY_WEIGHTS
    history = position.history
    allowance = position.allowance
    selected = settings.selection(method)
    columns, balances = _recipe(method, settings, weights)
    amounts = vars(position) | {"unclosed": position.unreported + position.ultimate_on_open}
    work = weighted(weights if general else HALVES, [amounts[name] for name in balances])
    basis = weighted(list(columns.values()), [allowance.restated(history, name) for name in columns]).sum(axis=0)

    # A selected ratio needs no history.
    absent = [name for name, weight in columns.items() if weight and np.isnan(history[name]).all()]
    lacking = [name for name, part in zip(balances, work, strict=True) if np.isnan(part)]
    unknown = [*absent, *lacking] if selected is None else lacking
    needs += [_SOURCES[name] for name in unknown if name != "ibnr" or "unpaid" not in unknown]
    if needs:
        raise LackingError("; ".join(dict.fromkeys(needs)))
    unmatched = np.isnan(history["origin_ultimate"]) & ~np.isnan(history["paid_ulae"] + history["paid_loss"])
    if method == "simplified" and weights[0] and not absent and unmatched.any():
        raise LackingError(f"an origin for calendar year {history.name(unmatched)}")
    if formula != USUAL_FORMULA and np.isnan(position.ultimate + position.paid_ulae_to_date):
        raise LackingError("ultimates, with paid_ulae_to_date or a history from the first origin")

    past = experience(history["paid_ulae"], basis, settings.last_n, usable=allowance.usable_for(columns))
    unpaid = generalized_ulae(formula, ratio_of(selected, past), work, position.ultimate, position.paid_ulae_to_date)
    if np.isnan(unpaid.reserve):
        raise LackingError("a basis to date that is above zero")
    years = Years(history.ends, {"paid_ulae": history["paid_ulae"], "basis": basis})
    return Indication(unpaid, selected is not None and formula != "development", years, past)


def ratio_of(selected: float | None, past: Experience) -> float:
    if selected is None and np.isnan(past.average):
        raise LackingError("years with paid ULAE and a basis that adds up to more than zero, or a selection")
    return past.average if selected is None else selected


def steady_state(settings: UlaeSettings, position: Position) -> Indication:
    """Slifka's rule: in a level book, a typical year's ULAE times the sum of the unpaid shares."""
    if settings.unpaid_shares is None:
        raise LackingError("unpaid_shares")
    paid = position.history["paid_ulae"]
    typical = ratio_of(settings.typical_ulae, experience(paid, np.ones(len(paid)), settings.last_n))
    unpaid = unpaid_ulae(sum(settings.unpaid_shares), np.array([typical]))
    return Indication(replace(unpaid, parts=np.full(3, np.nan)), True)


def trial_weights(settings: UlaeSettings) -> list[tuple[float, ...]]:
    closing = settings.weights[2] if settings.weights else 0.0
    opening: Floats = (1 - closing) * np.array([0.4, 0.5, 0.6, 0.7, 0.8])
    grid = settings.sensitivity.weights or [[share, 1 - closing - share, closing] for share in opening.tolist()]
    return sorted({tuple(round(share, 12) for share in weights) for weights in [*grid, settings.weights] if weights})
