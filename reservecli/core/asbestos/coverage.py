"""An insured's coverage chart and the company's treaties, and their arrangement for the kernel."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from reservecli.core.arrays import Bools, Floats, Ints
from reservecli.core.asbestos.kernel import EXHAUSTED, Cessions, Queue, Tally, allocate
from reservecli.core.asbestos.occurrences import Counting, allocate_by_occurrence

Rule = Literal["pro_rata", "by_layer", "by_year"]
HAZARDS = ("products", "nonproducts")


@dataclass(frozen=True)
class Coverage:
    """One entry per policy, in the order of year and attachment."""

    year: Ints
    rank: Ints
    """0 for a self-insured retention, 1 for the primary policy, and 2 and up for the excess layers."""
    attachment: Floats
    occurrence_limit: Floats
    limit: Floats
    """Hazards by policies: the most that each pays over all occurrences."""
    eroded: Floats
    """Hazards by policies."""
    inside: Bools
    excluded: Bools
    share: Floats
    paid: Floats
    """Policies by indemnity and expense: the company's payments so far."""
    inserted: Bools
    """True for a policy that stands for a gap in the chart."""

    @property
    def left(self) -> Floats:
        return np.asarray(np.maximum(self.limit - self.eroded, 0))


@dataclass(frozen=True)
class Treaties:
    """Each applies to the company's gross amounts for one insured and policy year, or for each occurrence in it."""

    year: Ints
    retention: Floats
    limit: Floats
    placed: Floats
    collectible: Floats
    included: Bools
    pro_rata: Bools

    @classmethod
    def none(cls) -> "Treaties":
        numbers, flags = np.zeros(0), np.zeros(0, dtype=bool)
        return cls(np.zeros(0, dtype=np.int64), numbers, numbers, numbers, numbers, flags, flags)


@dataclass(frozen=True)
class Allocation:
    """What fell to each party. Whatever is not by trial is summed over the trials."""

    gross: Floats
    ceded: Floats
    uncollectible: Floats
    paid: Floats
    """Hazards by policies by indemnity and expense."""
    unfunded: Floats
    exhausted: Floats
    """Hazards by policies by the count of trials in which it ran out and the sum of those years."""
    flows: Floats
    recoveries: Floats
    """By the treaties in `Programme.treaties` and calendar year."""


@dataclass(frozen=True)
class Programme:
    """A chart under one allocation rule, ready to take costs."""

    coverage: Coverage
    hazard_shares: Floats
    queue: Queue
    short_queue: Queue
    """Without the policies that are reached too late to change what the company pays."""
    hazard: Ints
    policy: Ints
    """For each entry of the queue, its place in `coverage`, or -1 for unfunded cost."""
    cessions: Cessions
    treaties: Ints
    """The place of each cession among all the treaties."""
    counting: Counting | None = None
    """Given where occurrences have to be counted. Only then are the claims `closed` needed, by year and trial."""

    def allocate(self, costs: Floats, closed: Floats | None = None) -> Allocation:
        tally = self._run(costs, closed, detailed=True)
        funded, excluded = self.policy >= 0, self.coverage.excluded
        paid, exhausted = np.zeros((2, len(HAZARDS), len(excluded), 2))
        where = self.hazard[funded], self.policy[funded]
        paid[where], exhausted[where] = tally.absorbed[funded], tally.exhausted[funded]
        unfunded = tally.absorbed[~funded].sum(axis=0)
        unfunded[1] += paid[:, excluded, 1].sum()
        paid[:, excluded, 1] = 0
        by_trial = tally.gross, tally.ceded, tally.uncollectible
        return Allocation(*by_trial, paid, unfunded, exhausted, tally.flows, tally.recoveries)

    def gross(self, costs: Floats, closed: Floats | None = None) -> Floats:
        """The company's cost in each trial, and nothing else."""
        return self._run(costs, closed, detailed=False).gross

    def _run(self, costs: Floats, closed: Floats | None, detailed: bool) -> Tally:
        years, _, trials = costs.shape
        entries = len(self.policy), 2
        shapes = (trials,), (trials,), (trials,), entries, entries, (years, 2), (len(self.treaties), years)
        tally = Tally(*map(np.zeros, shapes))
        costs = np.ascontiguousarray(costs, dtype=float)
        if self.counting is None:
            allocate(costs, self.queue if detailed else self.short_queue, self.cessions, tally, detailed)
        else:
            assert closed is not None
            allocate_by_occurrence(costs, closed, self.queue, self.counting, self.cessions, tally, detailed)
        return tally


def total_limit(occurrence_limit: Floats, occurrences: Floats, aggregate: Floats, capped: Bools) -> Floats:
    """Occurrences are taken as equal in size, so that they use their limits together."""
    return np.asarray(np.minimum(occurrence_limit * occurrences, np.where(capped, aggregate, np.inf)))


def tier_of(rank: Ints, rule: Rule) -> Ints:
    """From 1. A tier fills in every policy year before the next one starts."""
    highest = {"pro_rata": 1, "by_year": 2, "by_layer": None}[rule]
    return np.clip(rank, 1, highest)


def arrange(
    coverage: Coverage, rule: Rule, years: Ints, weights: Floats, nonproducts_share: float, treaties: Treaties
) -> Programme:
    """`years`, ascending, and their `weights` are the block over which cost is spread."""
    years, weights = years[weights > 0], weights[weights > 0] / weights.max()
    hazard_shares = np.array([1 - nonproducts_share, nonproducts_share], dtype=float)
    hazards = np.flatnonzero(hazard_shares)
    tier = np.unique(tier_of(coverage.rank, rule), return_inverse=True)[1]
    # Pro rata, a year's overflow stays with the insured. Otherwise only what no year can take does.
    last_tier = 0 if rule == "pro_rata" else int(tier.max()) + 1
    place, left = np.searchsorted(years, coverage.year), coverage.left

    policies, cells = [], []
    for order, hazard in enumerate(hazards):
        found = np.flatnonzero((left[hazard] >= EXHAUSTED) & np.isin(coverage.year, years))
        policies += [found, np.full(len(years), -1)]
        before = order * (last_tier + 1)
        cells += [(before + tier[found]) * len(years) + place[found]]
        cells += [(before + last_tier) * len(years) + np.arange(len(years))]
    ordered = np.argsort(np.concatenate(cells), kind="stable")
    policy, cell = np.concatenate(policies)[ordered], np.concatenate(cells)[ordered]
    starts = np.arange(len(hazards) * (last_tier + 1))[:, None] * len(years) + np.arange(len(years) + 1)
    bounds = np.searchsorted(cell, starts).reshape(len(hazards), last_tier + 1, -1)
    hazard_of, funded = hazards[cell // ((last_tier + 1) * len(years))], policy >= 0

    share = np.where(funded, coverage.share[policy], 0.0)
    own_years = np.unique(cell[share > 0] % len(years))
    queue = Queue(
        hazard_shares[hazards],
        weights,
        bounds,
        np.where(funded, left[hazard_of, policy], np.inf),
        coverage.inside[policy],
        np.column_stack([share, np.where(coverage.excluded[policy], 0.0, share)]),
    )
    used = np.flatnonzero(np.isin(treaties.year, years[own_years]))
    cessions = Cessions(
        np.searchsorted(years, treaties.year[used]),
        (treaties.year[used, None] == coverage.year) @ coverage.paid,
        treaties.retention[used],
        treaties.limit[used],
        treaties.placed[used],
        treaties.collectible[used],
        treaties.included[used],
        treaties.pro_rata[used],
    )
    own_place, own_tier = np.full(len(years), -1), np.append(tier[coverage.share > 0], -1).max()
    np.maximum.at(own_place, cell[share > 0] % len(years), policy[share > 0])
    matters = policy <= own_place[cell % len(years)] if rule == "pro_rata" else tier[policy] <= own_tier
    short_queue = _only(queue, matters | ~funded)
    return Programme(coverage, hazard_shares, queue, short_queue, hazard_of, policy, cessions, used)


def _only(queue: Queue, kept: Bools) -> Queue:
    bounds = np.append(0, np.cumsum(kept))[queue.bounds]
    return queue._replace(bounds=bounds, left=queue.left[kept], inside=queue.inside[kept], shares=queue.shares[kept])
