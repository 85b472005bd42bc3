"""How a measure moves in each layer, claim by claim and month by month."""

from collections import Counter
from dataclasses import dataclass
from typing import Literal

import numpy as np

from reservecli.core.arrays import Bools, Floats, Ints
from reservecli.core.triangles.capping import capped
from reservecli.errors import InputError
from reservecli.inputs.cells.columns import Codes
from reservecli.inputs.measures.claims import Claims
from reservecli.inputs.measures.definitions import Parts
from reservecli.inputs.measures.history import DECIMALS

Role = Literal["paid", "incurred", "case", "count"]
_LAST_MONTH = 2**16


@dataclass(frozen=True, eq=False)
class Movements:
    claim: Codes
    """A place among the `Claims`."""
    moment: Codes
    layer: Codes | int
    """A place among their layers."""
    amount: Floats


def movements(claims: Claims, measure: str) -> list[Movements]:
    """Up to the valuation date. Their sums by layer and date are the triangles' increments."""
    history = claims.history
    parts = claims.definitions.parts(measure)
    totals = claims.amounts.totals(parts)
    places = np.full(len(history.first_step), -1, dtype=np.int32)
    places[claims.selection.claims] = np.arange(len(claims))
    owner = places[history.step_claim]
    counted = (owner >= 0) & (history.step_moment <= claims.valuation)
    changes = history.changes(totals)
    base = next((place for place, layer in enumerate(claims.layers) if layer.kind == "base"), 0)
    home = np.where(claims.taken_by >= 0, claims.taken_by, base).astype(np.int16)
    cut = []
    if len(claims.layers) > base + 1:
        role = _role(claims, measure, parts)
        incurred = "paid" if role == "paid" else "incurred"
        pair = [claims.amounts.totals(_named(claims, name, measure)) for name in ("paid", incurred)]
        large = _may_reach(claims, np.maximum(*pair), counted, claims.layers[base].cap)
        steps = np.flatnonzero(counted & large[owner])
        cut = _cut(claims, role, _Grid(claims, steps, owner[steps]), totals, pair, base)
        if role != "count":
            counted[steps] = False
    steps = np.flatnonzero(counted & (changes != 0))
    return [Movements(owner[steps], history.step_moment[steps], home[owner[steps]], changes[steps]), *cut]


def _named(claims: Claims, name: str, measure: str) -> Parts:
    if not claims.definitions.has(name):
        raise InputError(
            f"data.layers cuts each claim's paid and incurred, and '{measure}' needs the measure '{name}' for that. "
            f"Define data.measures.{name}."
        )
    return claims.definitions.parts(name)


def _role(claims: Claims, measure: str, parts: Parts) -> Role:
    if parts and all(part.is_count for part in parts):
        return "count"
    paid = _named(claims, "paid", measure)
    if parts == paid:
        return "paid"
    incurred = _named(claims, "incurred", measure)
    if parts == incurred:
        return "incurred"
    case = Counter(incurred)
    case.subtract(paid)
    if parts == {part: times for part, times in case.items() if times}:
        return "case"
    raise InputError(
        f"data.layers cuts the measures paid and incurred, and '{measure}' is neither, nor their difference, nor a "
        f"count, so its share of a capped claim is not known. Give this analysis data: {{layers: null}}."
    )


def _may_reach(claims: Claims, amounts: Floats, counted: Bools, cap: float) -> Bools:
    """The claims that a cap may ever have cut. All others are wholly in one layer."""
    history = claims.history
    peaks = np.maximum.reduceat(np.where(counted, amounts, 0.0), history.first_step)[claims.selection.claims]
    if claims.events is not None:
        peaks = np.bincount(claims.events, np.maximum(peaks, 0))[claims.events]
    return (peaks > cap) & (claims.taken_by < 0)


class _Grid:
    """Some claims at every month in which their share of a cap may change: their own, and those of their event."""

    def __init__(self, claims: Claims, steps: Ints, owner: Codes) -> None:
        self.steps, self.claim, self.moment = steps, owner, claims.history.step_moment[steps]
        self.events: Ints | None = None
        """A number for each event and month."""
        if claims.events is not None and len(steps):
            self._add_months_of_events(claims.events)
        self.opens = np.diff(self.claim, prepend=-1) != 0

    def _add_months_of_events(self, events: Ints) -> None:
        months = np.unique(events[self.claim] * _LAST_MONTH + self.moment)
        opens = np.diff(self.claim, prepend=-1) != 0
        members = self.claim[opens]
        firsts = np.searchsorted(months, events[members] * _LAST_MONTH + self.moment[opens])
        counts = np.searchsorted(months, (events[members] + 1) * _LAST_MONTH) - firsts
        self.events = np.arange(counts.sum()) + np.repeat(firsts - (counts.cumsum() - counts), counts)
        claim, moment = np.repeat(members, counts), months[self.events] % _LAST_MONTH
        own = self.claim.astype(np.int64) * _LAST_MONTH + self.moment
        self.steps = self.steps[np.searchsorted(own, claim.astype(np.int64) * _LAST_MONTH + moment, side="right") - 1]
        self.claim, self.moment = claim, moment

    def movements(self, totals: Floats, layer: int) -> Movements:
        changes = np.where(self.opens, totals, np.diff(totals, prepend=0.0))
        return Movements(self.claim, self.moment, layer, changes)


def _cut(claims: Claims, role: Role, grid: _Grid, totals: Floats, pair: list[Floats], base: int) -> list[Movements]:
    paid, incurred = (amounts[grid.steps] for amounts in pair)
    floor_paid, floor_incurred = np.zeros(len(paid)), np.zeros(len(paid))
    cut = []
    for place in range(base, len(claims.layers)):
        cap = claims.layers[place].cap
        top_paid, top_incurred = capped(paid, incurred, cap, grid.events) if np.isfinite(cap) else (paid, incurred)
        if role != "count":
            own_paid, own_incurred = top_paid - floor_paid, top_incurred - floor_incurred
            held = {"paid": own_paid, "incurred": own_incurred, "case": own_incurred - own_paid}
            cut.append(grid.movements(held[role], place))
        elif place > base:
            above = (incurred - floor_incurred).round(DECIMALS) > 0
            cut.append(grid.movements(totals[grid.steps] * above, place))
        floor_paid, floor_incurred = top_paid, top_incurred
    return cut
