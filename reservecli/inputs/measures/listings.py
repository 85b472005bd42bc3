"""Views of an extract for a reviewer: where each measure's total goes, and the claims that have reached a cap."""

from dataclasses import dataclass

import numpy as np

from reservecli.core.arrays import Floats, Ints
from reservecli.inputs.measures.claims import Claims
from reservecli.inputs.measures.history import DECIMALS
from reservecli.inputs.names import simplify
from reservecli.inputs.settings import DataSettings


@dataclass(frozen=True)
class Reconciliation:
    """The first is the sum of the rest."""

    extract: float
    after_as_of: float
    filtered: float
    triangle: float


@dataclass(frozen=True, eq=False)
class LargeClaims:
    claims: Ints
    """Places among the `Claims`."""
    layer: Ints
    """The highest that each has reached."""
    paid: Floats
    incurred: Floats


def reconciled_names(data: DataSettings, *read: str) -> list[str]:
    """The measures of the claims, and any other amounts that are `read`, each once."""
    distinct: dict[str, str] = {}
    for name in (*data.measures, *read):
        distinct.setdefault(simplify(name), name)
    distinct.pop(simplify(data.exposure or ""), None)
    return list(distinct.values())


def reconcile(claims: Claims, measure: str) -> Reconciliation:
    history = claims.history
    totals = claims.amounts.totals(claims.definitions.parts(measure))
    steps = history.steps_at(claims.valuation)
    at_valuation = np.where(steps >= 0, totals[steps], 0.0)
    at_the_end = totals[np.append(history.first_step[1:], len(totals)) - 1]
    kept = np.zeros(len(steps), dtype=bool)
    kept[claims.selection.claims] = True
    parts = (at_the_end, at_the_end - at_valuation, at_valuation[~kept], at_valuation[kept])
    return Reconciliation(*(round(float(part.sum()), 6) for part in parts))


def large_claims(claims: Claims) -> LargeClaims:
    """Those whose paid or incurred is at or above a cap now; with `per`, those of the events that are."""
    incurred = claims.value("incurred")
    paid = claims.value("paid")
    size = np.maximum(paid, incurred)
    if claims.events is not None:
        size = np.maximum(np.bincount(claims.events, paid), np.bincount(claims.events, incurred))[claims.events]
    higher = [place for place, layer in enumerate(claims.layers) if layer.kind == "higher"]
    passed = np.searchsorted([claims.layers[place].floor for place in higher], size.round(DECIMALS), side="right")
    chosen = np.flatnonzero((passed > 0) & (claims.taken_by < 0))
    return LargeClaims(chosen, higher[0] + passed[chosen] - 1, paid[chosen], incurred[chosen])
