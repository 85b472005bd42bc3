"""The spread of the stub: the origin whose period has not ended at the valuation."""

from dataclasses import dataclass, replace
from math import sqrt
from typing import TypeVar

import numpy as np

from reservecli.core.arrays import Floats, ratio
from reservecli.core.development.pattern import Pattern
from reservecli.core.risk.distributions import Sample
from reservecli.core.risk.simulated import SimulatedReserve
from reservecli.core.triangles.triangle import Triangle

S = TypeVar("S", bound=SimulatedReserve)

BORROWS_BELOW = 0.5
"""A stub that is less developed than this says too little of its own spread."""


@dataclass(frozen=True)
class StubMix:
    """stub = reserve + own x (its own draws less their mean) + borrowed x (the same of the origin before it)."""

    reserve: float
    own: float = 1.0
    borrowed: float = 0.0

    def weights(self, origins: int) -> Floats:
        """On each origin's future amounts in the total, for errors in closed form."""
        weights = self.stub_weights(origins)
        weights[:-1] += 1
        return weights

    def stub_weights(self, origins: int) -> Floats:
        """The same for the stub alone."""
        return np.append(np.zeros(origins), [self.borrowed, self.own])[-origins:]


def earned_share_of_future(pattern: Pattern, triangle: Triangle) -> float:
    """x = (e - G) / (1 - G): of all that a whole origin period has to come, the part from the accidents so far.

    e is the share of the last origin's period that has passed, and G is the whole period's share developed.
    """
    if not triangle.has_stub:
        return 1.0
    earned = triangle.elapsed[-1]
    developed = pattern.at(triangle.latest_age[-1])
    return float(ratio(earned - developed, 1 - developed, earned))


def covered_weights(pattern: Pattern, triangle: Triangle) -> Floats:
    """By origin, the part of a whole period's future amounts that the triangle's reserve covers."""
    weights = np.ones(len(triangle.origins))
    if triangle.earned_only:
        weights[-1] = earned_share_of_future(pattern, triangle)
    return weights


def borrowing(reserve: float, reserve_before: float) -> float:
    """k = the lesser of R / R' and its root, for the stub's reserve R and that of the origin before it, R'.

    Parameter error is in proportion to the reserve and process error to its root, so this errs on the narrow side.
    """
    if reserve <= 0 or reserve_before <= 0:
        return 0.0
    return min(reserve / reserve_before, sqrt(reserve / reserve_before))


def mix_stub(simulated: S, mix: StubMix) -> S:
    """The same simulations with the last origin's replaced. Their cash flows are left as they were."""
    before, stub = simulated.last_two[:, 0], simulated.last_two[:, 1]
    mixed = mix.reserve + mix.own * (stub - stub[0].mean()) + mix.borrowed * (before - before[0].mean())
    kinds = (simulated.reserve, simulated.parameter, simulated.one_year)
    reserve, parameter, one_year = (Sample(total.values - stub[at] + mixed[at]) for at, total in enumerate(kinds))
    total_se, parameter_se, cdr_se = mixed.std(axis=1, ddof=1)
    by_origin = simulated.by_origin
    if by_origin.size:
        by_origin = np.vstack([by_origin[:-1], mixed[0]])
    return replace(
        simulated,
        reserve=reserve,
        parameter=parameter,
        one_year=one_year,
        origin_mean=np.append(simulated.origin_mean[:-1], mix.reserve),
        origin_se=np.append(simulated.origin_se[:-1], total_se),
        origin_parameter_se=np.append(simulated.origin_parameter_se[:-1], parameter_se),
        origin_cdr_se=np.append(simulated.origin_cdr_se[:-1], cdr_se),
        by_origin=by_origin,
        last_two=np.stack([before, mixed], axis=1),
    )


def with_empty_stub(simulated: S) -> S:
    """Simulations of a triangle that was fitted without its stub, with a stub of zero after the other origins."""
    before = simulated.last_two[:, 1]
    return replace(
        simulated,
        origin_mean=np.append(simulated.origin_mean, 0.0),
        origin_se=np.append(simulated.origin_se, 0.0),
        origin_parameter_se=np.append(simulated.origin_parameter_se, 0.0),
        origin_cdr_se=np.append(simulated.origin_cdr_se, 0.0),
        by_origin=np.pad(simulated.by_origin, ((0, 1), (0, 0))),
        last_two=np.stack([before, np.zeros_like(before)], axis=1),
    )


def last_two(results: Floats) -> Floats:
    """Of kinds by origins by simulations. A lone origin has one of zeros before it."""
    return np.pad(results[:, -2:], ((0, 0), (max(2 - results.shape[1], 0), 0), (0, 0)))
