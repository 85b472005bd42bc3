"""Regressions of each increment on the cumulative amount before it."""

from dataclasses import dataclass

import numpy as np

from reservecli.core.arrays import Bools, Floats, Ints, ratio
from reservecli.core.emergence.cells import Cells, NotEstimableError, times

EXACT = 1e-20
"""A sum of squares this small, as a share of the data's, is rounding."""


def variance_weights(cells: Cells, power: float) -> Floats:
    """One over the variance of each scored cell, and 0 elsewhere. A zero amount has no variance to a positive power."""
    return np.where(cells.scored, ratio(1.0, np.abs(cells.previous) ** power, 0.0), 0.0)


def _known(cells: Cells) -> tuple[Floats, Floats]:
    return np.where(cells.scored, cells.previous, 0.0), np.where(cells.scored, cells.increments, 0.0)


@dataclass(frozen=True)
class Proportional:
    """A line through the origin at each age: the chain ladder, whose slope is the link ratio less 1."""

    slope: Floats
    slope_se: Floats
    residuals: Floats
    """Each times the root of its weight; 0 in cells that have no weight."""
    variance: Floats
    """Of those residuals, by age; NaN with fewer than two."""


def proportional(cells: Cells, power: float) -> Proportional:
    """Weighted least squares of y = f x, where y is the increment, x the amount before it and w = 1 / |x|^power.

    f = sum(w x y) / sum(w x^2), and se(f)^2 = s^2 / sum(w x^2), with s^2 = sum(w (y - f x)^2) / (n - 1).
    """
    (x, y), weights = _known(cells), variance_weights(cells, power)
    size = (weights * x * x).sum(axis=0)
    slope = ratio((weights * x * y).sum(axis=0), size)
    if power == 1:  # The volume-weighted factor, in which movement from a zero amount counts too.
        slope = ratio(y.sum(axis=0), np.maximum(x.sum(axis=0), 0))
    residuals = times(np.sqrt(weights), y - times(slope, x))
    residuals[:, (residuals**2).sum(axis=0) <= EXACT * (weights * y * y).sum(axis=0)] = 0
    variance = ratio((residuals**2).sum(axis=0), np.maximum((weights > 0).sum(axis=0) - 1, 0))
    return Proportional(slope, np.sqrt(ratio(variance, size)), residuals, variance)


@dataclass(frozen=True)
class Lines:
    """A constant and a slope at each age (the paper's a and b). NaN where the previous amounts are all the same."""

    points: Ints
    constant: Floats
    constant_se: Floats
    slope: Floats
    slope_se: Floats
    moving: Bools
    """Whether any increment at the age is not zero."""


def lines(cells: Cells, power: float = 0) -> Lines:
    """Weighted least squares of y = a + b x, with the weights of `proportional` and weighted means.

    b = sum(w (x - mean x) (y - mean y)) / S, where S = sum(w (x - mean x)^2) is `spread`, and a = mean y - b mean x.
    With s^2 = SSE / (n - 2), se(b)^2 = s^2 / S and se(a)^2 = s^2 (1 / sum w + (mean x)^2 / S).
    """
    (x, y), weights = _known(cells), variance_weights(cells, power)
    points, total, size = (weights > 0).sum(axis=0), weights.sum(axis=0), (weights * y * y).sum(axis=0)
    mean_x, mean_y = (ratio((weights * values).sum(axis=0), total) for values in (x, y))
    spread = (weights * (x - mean_x) ** 2).sum(axis=0)
    spread = np.where(spread > EXACT * (weights * x * x).sum(axis=0), spread, np.nan)
    slope = (weights * (x - mean_x) * (y - mean_y)).sum(axis=0) / spread
    constant = mean_y - slope * mean_x
    sse = (weights * (y - constant - slope * x) ** 2).sum(axis=0)
    variance = ratio(np.where(sse <= EXACT * size, 0.0, sse), np.maximum(points - 2, 0))
    slope = np.where(slope**2 * spread <= EXACT * size, 0.0, slope)
    constant = np.where(constant**2 * total <= EXACT * size, 0.0, constant)
    constant_se = np.sqrt(variance * (ratio(1.0, total) + mean_x**2 / spread))
    return Lines(points, constant, constant_se, slope, np.sqrt(variance / spread), size > 0)


@dataclass(frozen=True)
class Dummies:
    """Amounts added to every cell of some diagonals, beside a slope for each age."""

    effects: Floats
    se: Floats
    slope: Floats
    freedom: int


def diagonal_dummies(cells: Cells, moments: Ints, weights: Floats) -> Dummies:
    """Weighted least squares with one variance. Each age's slope is taken out first, which leaves a small problem."""
    root = np.sqrt(weights)
    x, y = (root * values for values in _known(cells))
    size = (x * x).sum(axis=0)
    dummies = root * (cells.moments == moments[:, None, None])

    def slope(values: Floats) -> Floats:
        return ratio((x * values).sum(axis=-2, keepdims=True), size)

    design = (dummies - times(slope(dummies), x)).reshape(len(moments), -1)
    target = (y - times(slope(y), x)).ravel()
    gram, lengths = design @ design.T, np.sqrt((dummies**2).sum(axis=(1, 2)))
    if not lengths.all() or np.linalg.eigvalsh(gram / np.outer(lengths, lengths))[0] < 1e-10:
        raise NotEstimableError("these diagonals cannot be told apart from the factors")
    effects = np.linalg.solve(gram, design @ target)
    freedom = int((weights > 0).sum() - (size > 0).sum()) - len(moments)
    sse = ((target - effects @ design) ** 2).sum()
    variance = sse / freedom if freedom > 0 and sse > EXACT * (y * y).sum() else np.nan
    slopes = slope(y - np.tensordot(effects, dummies, 1))[0]
    return Dummies(effects, np.sqrt(variance * np.diag(np.linalg.inv(gram))), slopes, freedom)
