"""Allocation and cession where occurrences have to be counted: one for each claimant, or treaties per occurrence.

Occurrences are equal in size. A fixed number of them, such as sites, share the cost of every calendar year, so their
limits are used up once. Claimants are new each year, so a policy can pay in a year

    min(aggregate left, claims closed in the year x occurrences per claim x limit per occurrence).

That ties no year's levels to the last one's, so this kernel shares out each calendar year afresh. It is several times
slower than the one in `kernel.py`, which serves all other insureds.
"""

from dataclasses import dataclass

import numpy as np

from reservecli.core.arrays import Bools, Floats, ratio
from reservecli.core.asbestos.kernel import EXHAUSTED, Cessions, Queue, Tally
from reservecli.core.jit import kernel
from reservecli.core.risk.layers import layer_loss


@dataclass(frozen=True)
class Counting:
    """The terms that go with a queue. Hazards and policy years are those of the queue."""

    by_claimant: Bools
    """By hazard."""
    counts: Floats
    """Hazards by policy years: occurrences in all or, by claimant, for each claim that closes."""
    per_claim: Floats
    """By entry: the limit that each closed claim brings. Infinite where the occurrences are fixed."""
    per_occurrence: Bools
    """By cession."""
    closures: Floats | None
    """The claims of each calendar year, for a projection that counts none."""


def allocate_by_occurrence(
    costs: Floats, closed: Floats, queue: Queue, counting: Counting, cessions: Cessions, tally: Tally, detailed: bool
) -> None:
    """`closed` is calendar years by trials. Without `detailed`, nothing is ceded."""
    calendar, _, trials = costs.shape
    if counting.closures is not None:
        closed = np.repeat(counting.closures[:, None], trials, axis=1)
    ceding = detailed and len(cessions.year) > 0
    own = np.zeros((len(queue.hazard_shares), len(queue.weights), calendar, 2, trials if ceding else 0))
    _allocate(costs, np.ascontiguousarray(closed), queue, counting.per_claim, tally, own)
    if not ceding:
        return
    for treaty, year in enumerate(cessions.year):
        past = cessions.paid[treaty][:, None]
        if counting.per_occurrence[treaty]:
            recovered = np.zeros((calendar, trials))
            for hazard, share in enumerate(queue.hazard_shares):
                paid = own[hazard, year]
                count = counting.counts[hazard, year]
                if counting.by_claimant[hazard]:
                    recovered += _recovery(paid, count * closed, cessions, treaty)
                else:
                    recovered += _since_inception(paid, share * past, count, cessions, treaty)
        else:
            recovered = _since_inception(own[:, year].sum(axis=0), past, 1.0, cessions, treaty)
        recovered *= cessions.placed[treaty]
        tally.recoveries[treaty] += recovered.sum(axis=1)
        tally.ceded[:] += recovered.sum(axis=0)
        tally.uncollectible[:] += recovered.sum(axis=0) * (1 - cessions.collectible[treaty])


def _since_inception(paid: Floats, past: Floats, count: float, cessions: Cessions, treaty: int) -> Floats:
    """Each year's growth in the recovery on all payments to date."""
    to_date = past + np.concatenate([np.zeros_like(paid[:1]), paid.cumsum(axis=0)])
    return np.diff(_recovery(to_date, count, cessions, treaty), axis=0)


def _recovery(paid: Floats, count: Floats | float, cessions: Cessions, treaty: int) -> Floats:
    """count x the layer's part of (subject loss / count). `paid` is years by indemnity and expense by trials."""
    indemnity = paid[:, 0]
    expense = paid[:, 1]
    subject = indemnity + expense if cessions.included[treaty] else indemnity
    layer = count * layer_loss(ratio(subject, count, 0.0), cessions.retention[treaty], cessions.limit[treaty])
    if cessions.pro_rata[treaty]:
        layer = layer * (1 + ratio(expense, indemnity, 0.0))
    return np.asarray(layer)


@kernel
def _allocate(costs: Floats, closed: Floats, queue: Queue, per_claim: Floats, tally: Tally, own: Floats) -> None:
    """`own` takes the company's payments by hazard, policy year, calendar year, kind and trial, if it has trials."""
    hazard_shares, weights, bounds, opening, inside, shares = queue
    room = np.zeros(len(opening))
    capacity = np.zeros(len(opening))
    year_capacity = np.zeros(len(weights))
    taken = np.zeros(len(weights))
    for trial in range(costs.shape[2]):
        left = opening.copy()
        for hazard in range(len(hazard_shares)):
            for year in range(len(costs)):
                total = costs[year, 0, trial] + costs[year, 1, trial]
                mix = costs[year, 0, trial] / total
                amount = total * hazard_shares[hazard]
                for tier in range(bounds.shape[1]):
                    if not 0 < amount < np.inf:
                        break
                    starts = bounds[hazard, tier]
                    for y in range(len(weights)):
                        year_capacity[y] = 0.0
                        for entry in range(starts[y], starts[y + 1]):
                            room[entry] = min(left[entry], per_claim[entry] * closed[year, trial])
                            capacity[entry] = room[entry] / (1.0 if inside[entry] else mix) if room[entry] else 0.0
                            year_capacity[y] += capacity[entry]
                    amount = _share_out(amount, weights, year_capacity, taken)
                    for y in range(len(weights)):
                        for entry in range(starts[y], starts[y + 1]):
                            part = min(taken[y], capacity[entry])
                            if part <= 0:
                                continue
                            taken[y] -= part
                            is_full = part >= capacity[entry] * (1 - 1e-12)
                            left[entry] -= room[entry] if is_full else part * (1.0 if inside[entry] else mix)
                            if left[entry] < EXHAUSTED:
                                left[entry] = 0.0
                                tally.exhausted[entry, 0] += 1
                                tally.exhausted[entry, 1] += year
                            for kind in range(2):
                                absorbed = part * (1 - mix if kind else mix)
                                ours = absorbed * shares[entry, kind]
                                tally.absorbed[entry, kind] += absorbed
                                tally.gross[trial] += ours
                                tally.flows[year, kind] += ours
                                if own.shape[4]:
                                    own[hazard, y, year, kind, trial] += ours


@kernel
def _share_out(amount: float, weights: Floats, capacity: Floats, taken: Floats) -> float:
    """Set `taken` to min(capacity, level x weight), at the level where it adds up to `amount`. Returns what is over."""
    taken[:] = 0.0
    while True:
        weight = 0.0
        for y in range(len(weights)):
            if taken[y] < capacity[y]:
                weight += weights[y]
        if weight == 0:
            return amount
        level = max(amount, 0.0) / weight
        any_filled = False
        for y in range(len(weights)):
            if taken[y] < capacity[y] <= level * weights[y]:
                taken[y] = capacity[y]
                amount -= capacity[y]
                any_filled = True
        if not any_filled:
            for y in range(len(weights)):
                if taken[y] < capacity[y]:
                    taken[y] = level * weights[y]
            return 0.0
