"""Simulates a segment, and makes the estimate that other analyses take."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from reservecli.analyses.base import Task
from reservecli.analyses.estimate import Estimate
from reservecli.core.arrays import Floats, Ints
from reservecli.core.blend.components import components_of
from reservecli.core.blend.reserve import Blend, spread_of
from reservecli.core.blend.spread import BLOCK_SIZE, Departures, Outlook, Spread, draw, gather
from reservecli.core.mack.variance import TailError
from reservecli.core.risk.distributions import Sample
from reservecli.core.risk.simulated import SimulatedReserve
from reservecli.core.risk.stub import StubMix


@dataclass(frozen=True)
class Simulated(SimulatedReserve):
    """Its means and standard errors are the closed forms. Only the samples are simulated."""

    total_se: float
    parameter_se: float
    cdr_se: float


def simulate(task: Task[Any, Any], blended: Blend, tail: TailError, *, keep_origins: bool = False) -> Simulated:
    spread = spread_of(blended, tail)
    next_year = spread.re_estimate(blended.due_within_a_year)
    departures = _departures(task, spread, next_year, keep_origins)
    reserve, parameter, one_year = (Sample(total) for total in departures.totals + blended.reserve.sum())
    total_se = spread.errors(spread.covariance)
    parameter_se = spread.errors(spread.shared_covariance)
    cdr_se = spread.errors(spread.covariance_of(next_year))
    by_origin = departures.by_year
    if keep_origins:
        by_origin = blended.reserve[:, None] + spread.share[:, None] * departures.by_year[spread.year]
    return Simulated(
        reserve=reserve,
        parameter=parameter,
        one_year=one_year,
        origin_mean=blended.reserve,
        origin_se=total_se[:-1],
        origin_parameter_se=parameter_se[:-1],
        origin_cdr_se=cdr_se[:-1],
        cash_flows=blended.cash_flows,
        cash_flow_se=spread.total_errors(spread.payments(blended.timing)),
        by_origin=by_origin,
        last_two=np.empty(0),
        total_se=float(total_se[-1]),
        parameter_se=float(parameter_se[-1]),
        cdr_se=float(cdr_se[-1]),
    )


def _departures(task: Task[Any, Any], spread: Spread, outlook: Outlook, keep_years: bool) -> Departures:
    return gather(task.simulate(draw, task.settings.simulations, spread, outlook, keep_years, block_size=BLOCK_SIZE))


def process_se(total_se: Floats, parameter_se: Floats) -> Floats:
    return np.asarray(np.sqrt(np.maximum(total_se**2 - parameter_se**2, 0)))


def estimate_of(task: Task[Any, Any], blended: Blend, tail: TailError, simulated: Simulated) -> Estimate:
    task = replace(task, map=map)  # The estimate may be sent to a worker, and a pool of workers cannot go with it.

    def emergence(ages: Ints) -> Sample:
        due, spread = blended.due_by(ages), spread_of(blended, tail)
        return Sample(due @ blended.reserve + _departures(task, spread, spread.payments(due), False).totals[-1])

    def remix(mix: StubMix) -> Estimate:
        # The stub has no spread of its own to keep, so it borrows afresh for its new reserve.
        moved = blended.with_stub_reserve(mix.reserve)
        return estimate_of(task, moved, tail, simulate(task, moved, tail))

    estimate = Estimate(
        float(blended.reserve.sum()),
        simulated.reserve.to_keep(),
        simulated.parameter.to_keep(),
        simulated.one_year.to_keep(),
        cash_flows=blended.cash_flows,
        triangle=blended.triangle,
        ultimate=blended.triangle.latest + blended.reserve,
        process_se=process_se(simulated.origin_se, simulated.origin_parameter_se),
        parameter_se=simulated.origin_parameter_se,
        pattern=blended.payment_pattern,
        incurred=blended.incurred,
        emergence=emergence,
        components=components_of(blended),
    )
    return replace(estimate, remix=remix) if blended.stub_fit else estimate
