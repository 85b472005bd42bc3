"""The blend as a weighted sum of the usual methods, so that a later valuation can apply the same assumptions."""

from dataclasses import replace

import numpy as np

from reservecli.core.arrays import Floats
from reservecli.core.blend.model import Projection
from reservecli.core.blend.patterns import incurred_pattern
from reservecli.core.blend.reserve import Blend
from reservecli.core.blend.years import YEAR
from reservecli.core.movement.component import Component


def components_of(blended: Blend) -> list[Component]:
    """(1 - W) on paid, W c on incurred, and W (1 - c) on nothing. Short origins only share a year's reserve, so theirs
    runs off whatever emerges."""
    fit, triangle = blended.fullest_fit, blended.triangle
    if triangle.origin_months != YEAR:
        return [Component(blended.pattern, prior=triangle.latest + blended.reserve)]
    weight = np.where(fit.grid.ahead.any(axis=1), blended.weight, 0.0)
    to_ultimate = blended.beyond * triangle.earned
    parts = _benktander(Component(blended.pattern, 1 - weight), fit.paid, to_ultimate)
    if fit.incurred:
        pattern = incurred_pattern(fit, fit.incurred, blended.pattern)
        parts += _benktander(Component(pattern, weight * fit.paid_share, incurred=True), fit.incurred, to_ultimate)
        never_paid = weight * (1 - fit.paid_share)
        parts.append(Component(blended.pattern, never_paid, prior=np.zeros(len(weight)), iterations=0))
    return parts


def _benktander(chain_ladder: Component, projection: Projection, to_ultimate: Floats) -> list[Component]:
    """An origin with no exposure, or nothing left to develop, keeps the chain ladder."""
    on_exposure = ~np.isnan(projection.expected) & (projection.developed < 1)
    if not on_exposure.any():
        return [chain_ladder]
    prior = np.nan_to_num(projection.expected) * to_ultimate
    return [
        replace(chain_ladder, weight=np.where(on_exposure, 0.0, chain_ladder.weight)),
        replace(chain_ladder, weight=np.where(on_exposure, chain_ladder.weight, 0.0), prior=prior, iterations=2),
    ]
