"""What commands share about the stub: the origin whose period has not ended at the valuation."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from reservecli.analyses.base import Outcome
from reservecli.analyses.common.reserves import assumed_distribution
from reservecli.analyses.estimate import Estimate
from reservecli.core.arrays import Floats
from reservecli.core.development.pattern import Pattern
from reservecli.core.risk.stub import StubMix, earned_share_of_future
from reservecli.core.triangles.calendar import origin_label
from reservecli.core.triangles.triangle import Triangle

VERY_YOUNG = 0.1


def unearned_warning(triangle: Triangle) -> list[str]:
    if triangle.earned_only or not triangle.has_stub:
        return []
    return [
        f"Origin {triangle.name_origins(triangle.running)} has not ended, so its reserve includes losses yet to occur, "
        "and any exposure must be that of the whole period. For a balance sheet, add --earned-only (data.earned_only)."
    ]


def missing_stub_warning(triangle: Triangle) -> list[str]:
    """For transactions, whose triangle has no row for an origin with neither claims nor exposure."""
    ended = int(triangle.starts[-1]) + triangle.origin_months
    if not (triangle.earned_only and 0 < triangle.valuation - ended < triangle.origin_months):
        return []
    return [
        f"Origin {origin_label(ended, triangle.origin_months)} has no claims and no exposure yet, so nothing is "
        "reserved for it. If business is still being earned, give its exposure in data.exposure_table."
    ]


def young_stub_warning(triangle: Triangle, pattern: Pattern | None) -> list[str]:
    """For a method that takes the stub's ultimate from its latest amount."""
    if pattern is None or triangle.earned[-1] == 1:
        return []
    developed = pattern.at(triangle.latest_age[-1]) / triangle.earned[-1]
    if developed >= VERY_YOUNG:
        return []
    return [
        f"The accidents of {triangle.origins[-1]} are under {VERY_YOUNG:.0%} developed, so their chain ladder rests on "
        "very little and its range is wide. Take the reserve from ultimates, with exposure."
    ]


def stub_warnings(triangle: Triangle, pattern: Pattern | None) -> list[str]:
    """Those that no longer hold once the stub has been replaced."""
    return [*unearned_warning(triangle), *young_stub_warning(triangle, pattern)]


def mention_interpolation(outcome: Outcome, triangle: Triangle, pattern: Pattern) -> None:
    """At a year end only the timing within each year is assumed."""
    if not (triangle.earned_only and pattern.assumed):
        return
    exact = pattern.knows(triangle.latest_age).all()
    text = (
        f"The pattern is not known at every quarter, so {'cash flows' if exact else 'reserves and cash flows'} are "
        "interpolated along a Weibull curve. Transactions or quarterly valuations would avoid that."
    )
    if exact and not triangle.has_stub:
        outcome.note(text)
    else:
        outcome.warn(text)


@dataclass(frozen=True)
class Errors:
    """Standard errors in closed form, by origin and then for all origins together."""

    process_se: Floats
    parameter_se: Floats
    cdr_se: float = np.nan
    runoff_se: Floats | None = None


def with_closed_form_remix(estimate: Estimate, errors: Callable[[Floats], Errors]) -> Estimate:
    """`errors` takes a weight for the future amounts of each whole origin."""
    if estimate.covers is None:
        return estimate
    return replace(estimate, remix=partial(_remixed, estimate, errors))


def _remixed(estimate: Estimate, errors: Callable[[Floats], Errors], mix: StubMix) -> Estimate:
    triangle, ultimate = estimate.triangle, estimate.ultimate
    assert triangle and estimate.pattern and ultimate is not None
    count = len(ultimate)
    mix = replace(mix, own=mix.own * earned_share_of_future(estimate.pattern, triangle))
    total = errors(mix.weights(count))
    stub = errors(mix.stub_weights(count))
    reserve = float((ultimate - triangle.latest)[:-1].sum()) + mix.reserve
    by_origin: dict[str, Any] = {
        name: np.append(getattr(estimate, name)[:-1], getattr(stub, name)[-1])
        for name in ("process_se", "parameter_se")
    }
    distribution = assumed_distribution(reserve, np.hypot(total.process_se[-1], total.parameter_se[-1]))
    return replace(
        estimate,
        distribution=distribution,
        parameter_distribution=assumed_distribution(reserve, total.parameter_se[-1]),
        one_year_distribution=assumed_distribution(reserve, total.cdr_se),
        runoff_se=total.runoff_se if distribution else None,
        **by_origin,
    )
