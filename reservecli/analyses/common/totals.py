"""The ways to add segments up: plainly, by their moments, by their simulations, or by their quantiles."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from reservecli.analyses.common.reserves import assumed_distribution
from reservecli.analyses.estimate import Estimate
from reservecli.core.arrays import Floats
from reservecli.core.finance.cash_flows import add_cash_flows
from reservecli.core.risk.correlation import combined_sd, correlated_normals, in_order
from reservecli.core.risk.distributions import Distribution, Sample, normal_cdf
from reservecli.core.risk.streams import Streams

KINDS = ("distribution", "parameter_distribution", "one_year_distribution")
"""The distributions that an estimate may have."""

MOST_FIGURES = 25_000_000
"""Trials times segments, in a copula that draws its own. Each is held twice: 400 MB."""
_USUAL_TRIALS = 100_000


def add_up(estimates: Sequence[Estimate]) -> Estimate:
    """The reserves, and the cash flows if all have them from one date. It has no distribution."""
    same_date = len({estimate.triangle.valuation for estimate in estimates if estimate.triangle}) <= 1
    flows = [estimate.cash_flows for estimate in estimates if estimate.cash_flows]
    cash_flows = add_cash_flows(flows) if same_date and len(flows) == len(estimates) else None
    return Estimate(sum(estimate.reserve for estimate in estimates), cash_flows=cash_flows)


def join_moments(matrix: Floats, estimates: Sequence[Estimate]) -> Estimate:
    """Each kind of distribution, from the total's mean and its standard deviation under a correlation matrix."""
    mean = sum(estimate.reserve for estimate in estimates)
    joined: dict[str, Any] = {}
    for kind in KINDS:
        sds = np.array([getattr(getattr(estimate, kind), "sd", np.nan) for estimate in estimates])
        joined[kind] = assumed_distribution(mean, combined_sd(sds, matrix))
    return Estimate(mean, **joined)


def join_samples(
    labels: Sequence[str], matrix: Floats | None, streams: Streams, estimates: Sequence[Estimate]
) -> Estimate:
    """Each kind of sample that all the segments have: trial by trial, or after reordering to a correlation matrix."""
    totals: dict[str, Any] = {}
    parts: dict[str, Sample] = {}
    orders = None
    for kind in KINDS:
        distributions = [getattr(estimate, kind) for estimate in estimates]
        samples = [one for one in distributions if isinstance(one, Sample)]
        if len(samples) < len(estimates) or len({len(sample.values) for sample in samples}) != 1:
            continue
        trials = len(samples[0].values)
        if matrix is not None and orders is None:
            orders = copula_scores(matrix, trials, streams).argsort(axis=1)
        total = np.zeros(trials)
        for place, (label, sample) in enumerate(zip(labels, samples, strict=True)):
            values = sample.values if orders is None else in_order(np.sort(sample.values), orders[place])
            total += values
            if kind == "distribution":
                parts[label] = Sample(values)
        totals[kind] = Sample(total)
    return Estimate(sum(estimate.reserve for estimate in estimates), parts=parts, **totals)


def join_quantiles(distributions: Sequence[Distribution], scores: Floats) -> Sample:
    """The sum of each distribution's quantiles at its scores, shifted to the exact mean."""
    draws = [one.quantile(normal_cdf(row)) for one, row in zip(distributions, scores, strict=True)]
    total = np.sum(draws, axis=0)
    return Sample(total + sum(one.mean for one in distributions) - total.mean())


def copula_scores(matrix: Floats, trials: int, streams: Streams) -> Floats:
    """Correlated normal draws, segments by trials, behind every join. `streams` are those of the analysis."""
    return correlated_normals(matrix, trials, streams.named("portfolio").generator())


def usual_trials(segments: int) -> int:
    return min(_USUAL_TRIALS, MOST_FIGURES // segments)
