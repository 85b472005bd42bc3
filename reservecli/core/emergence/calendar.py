"""Whether some diagonals stand out from the chain ladder, by the dummy variables of Venter (1998)."""

from dataclasses import dataclass
from math import erfc, sqrt

import numpy as np

from reservecli.core.arrays import Bools, Floats, Ints, ratio
from reservecli.core.emergence.cells import Cells, NotEstimableError
from reservecli.core.emergence.regressions import diagonal_dummies, proportional, variance_weights

_LEAST_CELLS = 3
"""On a diagonal that is tested unasked."""


def chance(z: float) -> float:
    """The probability that a standard normal lies further than this from zero."""
    return erfc(z / sqrt(2))


@dataclass(frozen=True)
class DiagonalEffects:
    """By diagonal. NaN is an effect that cannot be told apart from the factors."""

    moments: Ints
    observations: Ints
    effect: Floats
    effect_se: Floats
    weighted_t: Floats
    significant: Bools

    @property
    def tested(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.weighted_t)))


def diagonal_effects(cells: Cells, power: float, named: Ints, threshold: float) -> DiagonalEffects | None:
    """Fits increment = f_d cumulative + a_j, with a slope for each age d and an amount for each diagonal j.

    The `named` diagonals are fitted together. With none, each that is long enough is fitted alone, and None means that
    none is. The paper's t pools one variance over all ages, so the first ages swamp it: `weighted_t` divides each
    age's weights by its own variance. Of n tests, one is significant if n P(|T| > weighted_t) <= P(|Z| > threshold).
    """
    from scipy.special import stdtr

    moments, sizes = np.unique(cells.moments[cells.scored], return_counts=True)
    groups = [named] if len(named) else list(moments[sizes >= _LEAST_CELLS, None])
    if not groups:
        return None
    pooled = variance_weights(cells, power)
    by_age = pooled * ratio(1.0, np.nan_to_num(proportional(cells, power).variance), 0.0)
    effect, se, _ = np.hstack([_dummies(cells, group, pooled) for group in groups])
    weighted_effect, weighted_se, freedom = np.hstack([_dummies(cells, group, by_age) for group in groups])
    weighted_t = ratio(weighted_effect, weighted_se)
    tests = np.count_nonzero(~np.isnan(weighted_t))
    significant = 2 * stdtr(freedom, -np.abs(weighted_t)) * tests <= chance(threshold)
    fitted = np.concatenate(groups)
    return DiagonalEffects(fitted, sizes[np.searchsorted(moments, fitted)], effect, se, weighted_t, significant)


def _dummies(cells: Cells, moments: Ints, weights: Floats) -> Floats:
    """Rows of effects, standard errors and degrees of freedom."""
    try:
        dummies = diagonal_dummies(cells, moments, weights)
    except NotEstimableError:
        return np.full((3, len(moments)), np.nan)
    return np.array([dummies.effects, dummies.se, np.full(len(moments), dummies.freedom)])
