"""The range of all segments together."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from reservecli.analyses.base import Computed, Context, Outcome
from reservecli.analyses.common.correlation import dependence_of, describe_correlation, segment_label
from reservecli.analyses.common.portfolio import segment_correlation
from reservecli.analyses.common.totals import copula_scores, join_quantiles, usual_trials
from reservecli.analyses.estimate import Estimate
from reservecli.analyses.ranges import tables
from reservecli.analyses.ranges.report import Ranged, range_charts, report
from reservecli.analyses.ranges.settings import RangesSettings
from reservecli.core.arrays import Floats
from reservecli.core.ranges.aggregation import Range, aggregate
from reservecli.core.ranges.lattice import add_independent
from reservecli.core.risk.distributions import Discrete, Distribution
from reservecli.errors import listing


@dataclass(frozen=True)
class Part:
    """What the total needs of a segment."""

    ranged: Ranged
    sum_low: float
    sum_high: float
    methods: Mapping[str, float]


def combine(context: Context[RangesSettings], computed: Computed) -> None:
    settings, overall = context.settings, context.overall
    if (matrix := segment_correlation(context, computed)) is None:
        return
    parts: list[Part] = [outcome.detail for outcome in computed.outcomes.values()]
    labels = [segment_label(key) for key in computed.outcomes]
    low, best, high = np.array([(p.ranged.range.low, p.ranged.range.best, p.ranged.range.high) for p in parts]).T
    _warn_of_one_sided_methods(overall, parts)
    distributions = [one for part in parts if isinstance(one := part.ranged.distribution, Discrete)]
    distribution = None
    if len(distributions) == len(parts):
        distribution = _join(context, distributions, matrix)
        ends = distribution.quantile([settings.low, settings.high])
        whole, method = Range(float(ends[0]), float(best.sum()), float(ends[1])), "convolution"
        quantiles = {"reserve": distribution.quantile(settings.levels), "tvar": distribution.tvar(settings.levels)}
        overall.add(tables.PORTFOLIO_QUANTILES, level=settings.levels, **quantiles)
    elif (outside := np.maximum(low - best, best - high) > 1e-9 * np.abs(best)).any():
        names = listing(labels[at] for at in np.flatnonzero(outside))
        overall.warn(f"There is no total, because the best estimate is outside the range of {names}.")
        return
    else:
        rule = settings.aggregation or "position"
        whole, method = aggregate(low, best, high, rule, matrix), rule
        if rule == "sum" and settings.changed("correlation"):
            overall.warn("correlation has no effect with aggregation: sum.")
    amounts = [part.ranged.carried for part in parts if part.ranged.carried is not None]
    if 0 < len(amounts) < len(parts):
        lacking = listing(label for label, part in zip(labels, parts, strict=True) if part.ranged.carried is None)
        overall.warn(f"The total carried reserve is not tested, because none is given for {lacking}.")
    found = Ranged(
        whole,
        sum(amounts) if len(amounts) == len(parts) else None,
        parts[0].ranged.basis,
        distribution,
        (lambda amount: float(distribution.cdf(amount))) if distribution else None,
    )
    shown = report(
        overall,
        settings,
        found,
        (tables.PORTFOLIO_TOTALS, tables.PORTFOLIO_CARRIED),
        method=method,
        sum_low=sum(part.sum_low for part in parts),
        sum_high=sum(part.sum_high for part in parts),
        dependence="added end to end" if method == "sum" else describe_correlation(settings),
    )
    overall.charts += range_charts(found, shown, labels, "segment", low, best, high)
    overall.estimate = Estimate(whole.best, parameter_distribution=distribution, dependence=dependence_of(settings))


def _join(context: Context[RangesSettings], parts: list[Discrete], matrix: Floats) -> Distribution:
    """Independent segments are convolved. Correlated ones are joined by a normal copula."""
    settings = context.settings
    if len(parts) == 1:
        return parts[0]
    if np.count_nonzero(matrix) == len(matrix):
        return add_independent(parts, max(settings.high, *settings.levels), settings.grid_points).summary()
    trials = usual_trials(len(parts))
    context.overall.assumptions.append(("Trials that join the segments", f"{trials:,}"))
    return join_quantiles(parts, copula_scores(matrix, trials, context.streams))


def _warn_of_one_sided_methods(overall: Outcome, parts: list[Part]) -> None:
    if len(parts) < 2 or not all(len(set(part.methods.values())) > 1 for part in parts):
        return
    for side, pick in (("lowest", min), ("highest", max)):
        names = {pick(part.methods, key=part.methods.__getitem__) for part in parts}
        if len(names) == 1:
            overall.warn(
                f"{names.pop()} is the {side} method in every segment, which hints at a change in development. "
                "Explain it, or leave it out with `drop`."
            )
