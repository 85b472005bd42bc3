"""Fitted increments, Pearson residuals and the scale parameter (England and Verrall 2002, appendix 3)."""

from dataclasses import dataclass

import numpy as np

from reservecli.core.arrays import Bools, Floats, Ints, ratio
from reservecli.core.development.chain_ladder import ChainLadder
from reservecli.errors import SegmentError

_ROUNDING = 1e-11
"""A fitted increment below this share of its origin's amounts is zero."""


@dataclass(frozen=True)
class Residuals:
    """Matrices are origins by the ages of the link ratios."""

    columns: Ints
    """How many ages each origin has passed."""
    actual: Floats
    fitted: Floats
    """Increments; zero in the future."""
    pooled: Bools
    adjusted: Floats
    """Residuals as they are resampled; NaN outside the pool."""
    scale: float
    scale_by_age: Floats
    degrees_of_freedom: int
    unexplained: Bools
    """Cells that moved although the fit expects nothing there, and so have no residual."""

    @property
    def scale_by_step(self) -> Floats:
        """The scale of the increment that each step leads to. The tail takes that of the last age."""
        return np.append(self.scale_by_age[1:], self.scale_by_age[-1])

    @property
    def standardised(self) -> Floats:
        return np.where(self.pooled, ratio(self.adjusted, np.sqrt(self.scale_by_age), 0.0), np.nan)


def fit_residuals(fit: ChainLadder, *, hat_matrix: bool = False, by_age: bool = False) -> Residuals:
    """r = (C - m) / sqrt(|m|) for each increment C and its fitted value m, and the scale phi = sum(r^2) / (n - p).

    `count` is n, and `freedom` n - p, where p is the origins and ages less one. The residuals that are drawn from are
    r sqrt(n / (n - p)), or r / sqrt(1 - h) with the leverage h from the hat matrix.
    """
    values = fit.links.values
    known = ~np.isnan(values)
    columns = (known * np.arange(1, values.shape[1] + 1)).max(axis=1)
    fitted = _fitted_increments(fit, columns)
    actual = np.diff(values, axis=1, prepend=0.0)

    # An increment goes with the link ratio that leads to it; an origin's first goes with the ratio that leaves it.
    first = (fit.links.used[:, :1].any(axis=1) | (columns == 1))[:, None]
    selected = np.hstack([first, fit.links.used]) & ~np.isnan(actual)
    pooled = selected & (fitted != 0)
    count = int(pooled.sum())
    freedom = count - int(pooled.any(axis=0).sum() + pooled.any(axis=1).sum() - 1)
    if freedom < 1 or not count:
        raise SegmentError(
            f"Only {count} increments can be fitted, which leaves none over to measure their scatter. Use more link "
            "ratios, combine this segment with others, or use mack for the reserve alone."
        )
    pearson = np.where(pooled, ratio(actual - fitted, np.sqrt(np.abs(fitted))), np.nan)
    scale = float(np.nansum(pearson**2) / freedom)
    unexplained = selected & ~pooled & (actual != 0)
    if hat_matrix:
        slack = 1 - _leverage(np.where(pooled, np.abs(fitted), 0.0))
        pooled = pooled & (slack > 1e-8)
        adjusted = pearson / np.sqrt(np.where(pooled, slack, np.nan))
    else:
        adjusted = pearson * np.sqrt(count / freedom)
    scales = _scale_by_age(adjusted, scale) if by_age else np.full(values.shape[1], scale)
    return Residuals(columns, actual, fitted, pooled, adjusted, scale, scales, freedom, unexplained)


def _fitted_increments(fit: ChainLadder, columns: Ints) -> Floats:
    """Run each origin backwards from its latest amount with the averaged factors, whatever factors are selected."""
    links = fit.links
    from_nothing = ~np.any(links.used & (links.start != 0), axis=0) & np.any(links.used & (links.end != 0), axis=0)
    back = np.where(fit.average > 0, ratio(1.0, fit.average), np.where(from_nothing, 0.0, 1 / fit.factors[:-1]))
    ages = np.arange(links.values.shape[1])
    # An origin too young for any whole age gets one cell, so that its starting amount is resampled like the others.
    latest = np.where(columns > 0, links.values[np.arange(len(columns)), columns - 1], fit.expected[:, 0])
    steps_back = np.where(ages < columns[:, None] - 1, np.append(back, 1.0), 1.0)
    cumulative = latest[:, None] * np.cumprod(steps_back[:, ::-1], axis=1)[:, ::-1]
    increments = np.diff(cumulative, axis=1, prepend=0.0)
    return np.where(np.abs(increments) > _ROUNDING * np.abs(latest)[:, None], increments, 0.0)


def _leverage(weights: Floats) -> Floats:
    """The diagonal of the hat matrix of a model with one parameter per origin and one per age."""
    origins = len(weights)
    information = np.block([[np.diag(weights.sum(axis=1)), weights], [weights.T, np.diag(weights.sum(axis=0))]])
    unit = ratio(1.0, np.sqrt(np.diag(information)), 0.0)
    inverse = np.linalg.pinv(information * np.outer(unit, unit), rcond=1e-12, hermitian=True) * np.outer(unit, unit)
    own = np.diag(inverse)
    return np.asarray(weights * (own[:origins, None] + own[origins:] + 2 * inverse[:origins, origins:]))


def _scale_by_age(adjusted: Floats, overall: float) -> Floats:
    """Each age's mean squared residual. An age with fewer than two takes the lesser of the two before it."""
    count = (~np.isnan(adjusted)).sum(axis=0)
    scales = ratio(np.nansum(adjusted**2, axis=0), count)
    for age in np.flatnonzero(count < 2):
        scales[age] = scales[max(age - 2, 0) : age].min() if age else overall
    return scales
