"""All segments together."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from reservecli.analyses.base import Computed, Context, Outcome
from reservecli.analyses.common.charts import distribution_chart
from reservecli.analyses.common.correlation import (
    CorrelationSettings,
    correlation_matrix,
    describe_correlation,
    segment_label,
)
from reservecli.analyses.common.reserves import assumed_distribution
from reservecli.analyses.estimate import Estimate
from reservecli.core.arrays import Floats
from reservecli.core.finance.cash_flows import add_cash_flows
from reservecli.core.risk.correlation import combined_sd, correlated_normals, reorder
from reservecli.core.risk.distributions import Sample
from reservecli.core.risk.streams import Streams
from reservecli.errors import listing
from reservecli.results import AMOUNT, PERCENT, TEXT, TableSpec, segment_name
from reservecli.settings import DEFAULT_LEVELS, Flag, Levels

_NOT_A_QUANTILE = "the statistic is not a quantile"

PORTFOLIO = TableSpec(
    "portfolio",
    "All segments together",
    {
        "statistic": TEXT,
        "level": PERCENT.blank_where(_NOT_A_QUANTILE),
        "value": AMOUNT,
        "tvar": AMOUNT.blank_where(_NOT_A_QUANTILE),
        "dependence": TEXT,
    },
    by_segment=False,
)

_KINDS = ("distribution", "parameter_distribution", "one_year_distribution")


Join = Callable[[Sequence[Estimate]], Estimate]
"""From an estimate for each computed segment to the distributions of their total."""


class PortfolioSettings(CorrelationSettings):
    levels: Annotated[Levels, Flag()] = Field(default_factory=DEFAULT_LEVELS.copy)
    """The probability levels of the quantiles, as decimals."""


def combine_moments(context: Context[Any], computed: Computed) -> None:
    """A `combine` that joins the segments' standard errors by the `correlation` setting."""
    if (matrix := segment_correlation(context, computed)) is None:
        return
    add_portfolio(context, computed, partial(_join_moments, matrix), describe_correlation(context.settings))


def _join_moments(matrix: Floats, estimates: Sequence[Estimate]) -> Estimate:
    mean = sum(estimate.reserve for estimate in estimates)
    joined: dict[str, Any] = {}
    for kind in _KINDS:
        sds = np.array([getattr(getattr(estimate, kind), "sd", np.nan) for estimate in estimates])
        joined[kind] = assumed_distribution(mean, combined_sd(sds, matrix))
    return Estimate(mean, **joined)


def combine_samples(context: Context[Any], computed: Computed) -> None:
    """A `combine` that joins the segments' simulations by the `correlation` setting, with a normal copula."""
    if (matrix := segment_correlation(context, computed)) is not None:
        independent = np.count_nonzero(matrix) == len(matrix)
        join = sample_join(context, computed, None if independent else matrix)
        add_portfolio(context, computed, join, describe_correlation(context.settings))


def segment_correlation(context: Context[Any], computed: Computed) -> Floats | None:
    """The correlation of the computed segments, or None if the book is not split."""
    if not computed.by:
        if context.settings.changed("correlation"):
            context.overall.warn("correlation has no effect: the data is not split into segments with --by.")
        return None
    absent = {segment_label(key) for key in (*computed.failed, *computed.empty)}
    return correlation_matrix(context, [segment_label(key) for key in computed.outcomes], absent)


def all_together(count: int) -> str:
    """The start of a sentence about a total."""
    return "The one segment has" if count == 1 else f"The {count:,} segments together have"


def estimates_of(computed: Computed) -> list[Estimate]:
    return [outcome.estimate for outcome in computed.outcomes.values() if outcome.estimate]


def sample_join(context: Context[Any], computed: Computed, matrix: Floats | None) -> Join:
    """Adds each kind of sample over the segments: trial by trial, or after reordering to a correlation matrix."""
    labels = [segment_label(key) for key in computed.outcomes]
    return partial(_join_samples, labels, matrix, context.streams.named("portfolio"))


def _join_samples(
    labels: Sequence[str], matrix: Floats | None, streams: Streams, estimates: Sequence[Estimate]
) -> Estimate:
    totals: dict[str, Any] = {}
    parts: dict[str, Sample] = {}
    scores = None
    for kind in _KINDS:
        samples = [found.values for e in estimates if isinstance(found := getattr(e, kind), Sample)]
        if len(samples) < len(estimates) or len({len(sample) for sample in samples}) != 1:
            continue
        if matrix is not None and scores is None:
            scores = correlated_normals(matrix, len(samples[0]), streams.generator())
        total = np.zeros(len(samples[0]))
        for label, sample in zip(labels, samples if scores is None else reorder(samples, scores), strict=True):
            total += sample
            if kind == "distribution":
                parts[label] = Sample(sample)
        totals[kind] = Sample(total)
    return Estimate(sum(estimate.reserve for estimate in estimates), parts=parts, **totals)


def add_portfolio(context: Context[Any], computed: Computed, join: Join, dependence: str) -> None:
    overall, estimates, levels = context.overall, estimates_of(computed), context.settings.levels
    joined = join(estimates)
    distribution, parameter, one_year = (getattr(joined, kind) for kind in _KINDS)
    known = [estimate.latest for estimate in estimates]
    latest = sum(amount for amount in known if amount is not None)
    reserve = sum(estimate.reserve for estimate in estimates)
    statistics = {"latest": latest, "ultimate": latest + reserve, "reserve": reserve, "total_se": np.nan}
    if None in known:
        del statistics["latest"], statistics["ultimate"]
    for name, found in (("total_se", distribution), ("parameter_se", parameter), ("cdr_se", one_year)):
        if found:
            statistics[name] = found.sd
    overall.add(PORTFOLIO, statistic=list(statistics), value=list(statistics.values()), dependence=dependence)
    finding = f"{all_together(len(estimates))} a reserve of {reserve:,.0f}"
    if distribution:
        quantiles = {"value": distribution.quantile(levels), "tvar": distribution.tvar(levels)}
        overall.add(PORTFOLIO, statistic="quantile", level=levels, **quantiles, dependence=dependence)
        finding += f", with a standard error of {distribution.sd:,.0f} if they are {dependence}"
        overall.charts.extend(distribution_chart(distribution, "Reserve of all segments together"))
    else:
        _warn_of_no_distribution(overall, computed)
    overall.findings.append(finding + ".")
    same_date = len({estimate.triangle.valuation for estimate in estimates if estimate.triangle}) <= 1
    flows = [estimate.cash_flows for estimate in estimates if estimate.cash_flows]
    cash_flows = add_cash_flows(flows) if same_date and len(flows) == len(estimates) else None
    overall.estimate = replace(joined, cash_flows=cash_flows, rejoin=join)


def _warn_of_no_distribution(overall: Outcome, computed: Computed) -> None:
    lacking = [key for key, found in computed.outcomes.items() if found.estimate and not found.estimate.distribution]
    if lacking:
        names = listing(f"({segment_name(computed.by, key)})" for key in lacking)
        overall.warn(f"The total has no standard error or quantiles, because these segments have none: {names}.")
    else:
        overall.warn("The total has no standard error or quantiles: the segments' simulations do not line up.")
