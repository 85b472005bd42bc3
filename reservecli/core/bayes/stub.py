"""The origin whose period has not ended, which a model of whole periods cannot be fitted to."""

from dataclasses import dataclass

import numpy as np

from reservecli.core.arrays import Floats
from reservecli.core.development.chain_ladder import ChainLadder
from reservecli.core.movement.component import Component
from reservecli.core.risk.stub import StubMix, borrowing
from reservecli.core.triangles.triangle import Triangle
from reservecli.errors import SegmentError

_RECENT_ORIGINS = 3


@dataclass(frozen=True)
class ExpectedStub:
    mix: StubMix
    components: list[Component]
    warnings: list[str]


def without_stub(triangle: Triangle) -> Triangle:
    """Without the last origin, and the ages at which an origin is not yet fully earned."""
    columns = triangle.ages >= triangle.origin_months
    values = triangle.values[:-1][:, columns]
    if not values.size or np.isnan(values).all(axis=1).any():
        raise SegmentError("It has no whole origin periods to fit the model to. Use ultimates, with exposure.")
    return Triangle(
        values,
        triangle.origins[:-1],
        triangle.starts[:-1],
        triangle.ages[columns],
        triangle.origin_months,
        triangle.valuation,
        None if triangle.exposure is None else triangle.exposure[:-1],
        earned_only=True,
        finer=triangle.finest,
        prior_pattern=triangle.prior_pattern,
    )


def expected_stub(fit: ChainLadder, reserves: Floats) -> ExpectedStub:
    """R = (1 - p) x exposure x the mean ultimates of the last three whole origins over their exposure.

    `reserves` are the means of the whole origins, and p is the share developed of the stub's accidents.
    """
    triangle, warnings = fit.triangle, []
    recent = slice(-1 - _RECENT_ORIGINS, -1)
    exposure = triangle.exposure
    if exposure is None or not (exposure[-1 - _RECENT_ORIGINS :] > 0).all():
        exposure = triangle.earned
        warnings.append(
            f"With no exposure for the latest origins, {triangle.origins[-1]} is expected to cost as much a month as "
            "those before it. Give --exposure if the book is growing or shrinking."
        )
    ultimate = triangle.latest + np.append(reserves, 0.0)
    expected = exposure * ultimate[recent].sum() / exposure[recent].sum()
    reserve = float(expected[-1] * (1 - fit.developed[-1]))
    borrowed = borrowing(reserve, float(reserves[-1]))
    if reserve > 0 and not borrowed:
        warnings.append(
            f"The reserve of {triangle.origins[-1]} has no spread: {triangle.origins[-2]} has no positive reserve to "
            "borrow one from."
        )
    is_stub = triangle.running.astype(float)
    components = [Component(fit.pattern, 1 - is_stub), Component(fit.pattern, is_stub, prior=expected)]
    return ExpectedStub(StubMix(reserve, own=0.0, borrowed=borrowed), components, warnings)
