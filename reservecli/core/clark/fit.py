"""Maximum likelihood for the LDF and Cape Cod methods, with the covariance of the parameters (Clark 2003)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reservecli.core.arrays import Bools, Floats, Ints, ratio
from reservecli.core.clark import kernel
from reservecli.core.clark.curve import Curve, exposure_at
from reservecli.core.clark.model import GrowthModel, Increments
from reservecli.core.clark.quasi import Problem, quasi_likelihood, solve_quasi
from reservecli.core.clark.search import solve_clark
from reservecli.core.triangles.triangle import Triangle
from reservecli.errors import SegmentError


@dataclass(frozen=True)
class ClarkFit:
    triangle: Triangle
    model: GrowthModel
    curve: Curve
    included: Bools
    """Origins with nothing to fit are left out, and their reserve is zero."""
    group: Ints
    exposure: Floats
    """By origin: which level it takes, and what that level multiplies (zero if it is left out)."""
    levels: Floats
    """The expected loss ratio, or the ultimate of each included origin. Neither is truncated."""
    shape: Floats
    jacobian: Floats
    """These two are as in `Solution`."""
    covariance: Floats
    """Of the levels, then of `shape`."""
    scale: float
    """Clark's sigma squared, Vera's phi: variance over mean, or over its power."""
    increments: Increments
    fitted: Floats
    unit_variance: Floats
    """Of each increment, at a scale of 1."""
    log_likelihood: float
    lead: float
    """How far that is above any other maximum found."""

    @cached_property
    def size(self) -> Floats:
        return self.exposure * self.levels[self.group]

    @cached_property
    def oldest(self) -> int:
        return int(self.increments.end_age.max())

    @cached_property
    def latest_exposure(self) -> tuple[Floats, Floats]:
        """By origin, the share earned and the average age of its accidents."""
        return self.curve.exposure(self.triangle.latest_age)

    @property
    def degrees_of_freedom(self) -> int:
        return len(self.fitted) - len(self.covariance)

    @property
    def residuals(self) -> Floats:
        return ratio(self.increments.amount - self.fitted, np.sqrt(self.scale * self.unit_variance), 0.0)

    def loss_ratio_trend(self) -> tuple[float, float]:
        """Cape Cod: the yearly relative change in the origins' own loss ratios, and its z-score."""
        rows, years = self.increments, self.triangle.starts[self.increments.origin] / 12
        credit = ratio(self.fitted, self.unit_variance, 1.0)
        firmness = credit * self.fitted
        years = years - years @ firmness / firmness.sum()
        score, spread = years @ (credit * rows.amount), years**2 @ firmness
        return float(ratio(score, spread, 0.0)), float(ratio(score, np.sqrt(self.scale * spread), 0.0))


def fit_clark(triangle: Triangle, model: GrowthModel) -> ClarkFit:
    triangle.require_amounts()
    exposure = _cape_cod_exposure(triangle) / triangle.earned if model.cape_cod else _ldf_exposure(triangle)
    included = exposure > 0
    group = np.zeros(len(included), dtype=np.int64) if model.cape_cod else np.maximum(included.cumsum() - 1, 0)
    origin, column = np.nonzero(triangle.known & included[:, None])
    end = column + 1  # Places in `ages`, which gains age 0.
    ages, cumulative = np.concatenate([[0], triangle.ages]), triangle.values[origin, column]
    start, amount, follows = np.zeros_like(end), cumulative.copy(), origin[1:] == origin[:-1]
    start[1:] = follows * end[:-1]
    amount[1:] -= follows * cumulative[:-1]
    rows = Increments(origin, ages[start], ages[end], amount)
    totals = np.bincount(group[origin], amount).astype(float)
    freedom = _freedom(triangle, model, rows, totals)

    calendar = model.basis, triangle.origin_months, model.shift
    weight = _weights(model, rows)
    if model.is_clarks:
        earned, average_age = exposure_at(ages.astype(float), *calendar)
        data = kernel.Observations(earned, average_age, start, end, amount, exposure[origin], group[origin], totals)
        found = solve_clark(model.family, data, float(rows.end_age.max()), len(group))
    else:
        blank = Curve(model.family, 1.0, 1.0, *calendar, model.mixture)
        found = solve_quasi(
            Problem(model, blank, model.design(triangle), rows, exposure[origin], group[origin], weight)
        )
    unit_variance = found.fitted**model.power / weight
    scale = float(ratio((amount - found.fitted) ** 2, unit_variance, 0.0).sum() / freedom)
    return ClarkFit(
        triangle,
        model,
        Curve(model.family, found.omega, found.theta, *calendar, model.mixture),
        included,
        group,
        exposure,
        found.levels,
        found.shape,
        found.jacobian,
        scale * found.unit_covariance,
        scale,
        rows,
        found.fitted,
        unit_variance,
        quasi_likelihood(amount, found.fitted, weight, model.power),
        found.lead,
    )


def _weights(model: GrowthModel, rows: Increments) -> Floats:
    """An interval of several periods varies as the sum of that many equal increments, not as one large one."""
    weight = np.ones(len(rows.origin)) if model.weights is None else model.weights[rows.origin]
    if model.power == 1:
        return weight
    return np.asarray(weight * ((rows.end_age - rows.start_age) / rows.period) ** (model.power - 1))


def _freedom(triangle: Triangle, model: GrowthModel, rows: Increments, totals: Floats) -> int:
    """The degrees of freedom, if there is enough to fit."""
    parameters, ages = len(totals) + model.curve_parameters, len(set(rows.end_age.tolist()))
    if totals.sum() <= 0:
        raise SegmentError("The latest amounts add up to zero or less, which no growth curve can reach. Use mack.")
    if ages < 3 or len(rows.amount) <= parameters:
        raise SegmentError(
            f"{len(rows.amount)} increments at {ages} ages are too few to fit {parameters} parameters: "
            "it takes three ages, and more increments than parameters. Combine this segment with others."
        )
    if model.breaks:
        for first, after in zip((0, *model.breaks), (*model.breaks, len(triangle.origins)), strict=True):
            if len(set(rows.end_age[(rows.origin >= first) & (rows.origin < after)].tolist())) < 3:
                raise SegmentError(
                    f"The group of origins from {triangle.origins[first]} has fewer than three ages with amounts, "
                    "too few for a curve of its own. Change origin_breaks."
                )
    return len(rows.amount) - parameters


def _cape_cod_exposure(triangle: Triangle) -> Floats:
    if triangle.exposure is None:
        raise SegmentError("Cape Cod needs exposure. Name its column with --exposure (data.exposure).")
    unwritten = ~np.any(triangle.known & (triangle.values != 0), axis=1) & (triangle.exposure == 0)
    if (bad := ~(triangle.exposure > 0) & ~unwritten).any():
        raise SegmentError(
            f"Exposure is missing, zero or negative for origin {triangle.name_origins(bad)}. "
            "Correct it, or set method: ldf."
        )
    return triangle.exposure


def _ldf_exposure(triangle: Triangle) -> Floats:
    if (negative := triangle.latest < 0).any():
        raise SegmentError(
            f"The latest amount is negative for origin {triangle.name_origins(negative)}, which the LDF method cannot "
            "fit. Correct it, or give exposure and set method: cape_cod."
        )
    return (triangle.latest > 0).astype(float)
