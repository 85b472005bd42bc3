"""Least squares for an increment that is a product of an age, an origin and a calendar factor: the paper's f h g.

Ties and trends in each direction give its reduced Bornhuetter-Ferguson, its trend forms and the separation method.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reservecli.core.arrays import Bools, Floats, Ints, ratio
from reservecli.core.emergence.cells import Cells, Direction, Fit, NotEstimableError, Parameter
from reservecli.core.emergence.shapes import Curve, Shape

CONSTANT = Shape("constant")
_MOST_STEPS = 200
_MOST_DERIVATIVES = 20_000_000
_RANK = 1e-6
"""A combination of parameters that moves the fit less than this, relative to the others, is not determined."""


@dataclass(frozen=True)
class Structure:
    ages: Shape
    origins: Shape = CONSTANT
    calendar: Shape = CONSTANT
    fit_first_age: bool = False
    fixed_level: tuple[int, float] | None = None
    """The start of an origin and its level. It only sets the scale on which parameters are shown."""
    usual: int | None = None
    """The moment whose calendar factor is 1 and stands for the future, if that is not the latest."""


@dataclass(frozen=True)
class _Product:
    curves: Sequence[Curve]
    places: Sequence[Ints]
    """For each direction, each cell's row of the curve."""

    def split(self, parameters: Floats) -> list[Floats]:
        return np.split(parameters, np.cumsum([curve.size for curve in self.curves])[:-1])

    def at(self, parameters: Floats) -> tuple[Floats, Floats]:
        parts = [curve.at(own) for curve, own in zip(self.curves, self.split(parameters), strict=True)]
        age, origin, calendar = (values[rows] for (values, _), rows in zip(parts, self.places, strict=True))
        others = (origin * calendar, age * calendar, age * origin)
        slopes = [part[1][rows] * other[:, None] for part, rows, other in zip(parts, self.places, others, strict=True)]
        return age * others[0], np.hstack(slopes)


def fit_structure(cells: Cells, structure: Structure, trend: float | None = None) -> Fit:
    """Future calendar factors grow from the latest at the annual `trend`.

    Without one, a geometric calendar factor keeps its fitted rate and any other stays level.
    """
    used = cells.with_first_age if structure.fit_first_age else cells.scored
    starts, observed = cells.triangle.starts[cells.rows], np.unique(cells.moments[used])
    moments = observed
    if structure.calendar.form == "geometric" and trend is None:
        moments = np.union1d(observed, cells.moments[cells.future & (cells.moments > observed[-1])])
    curves = [structure.ages.curve(cells.ages), structure.origins.curve(starts), structure.calendar.curve(moments)]
    if used.size * sum(curve.size for curve in curves) > _MOST_DERIVATIVES:
        raise NotEstimableError("the triangle is too large for it; group the data into longer periods")
    origin, age = np.meshgrid(*map(np.arange, used.shape), indexing="ij")
    diagonal = np.asarray(np.maximum(np.searchsorted(moments, cells.moments, side="right") - 1, 0))
    places = (age, origin, diagonal)
    usual = int(np.searchsorted(observed, structure.usual or observed[-1]))
    if structure.usual:
        diagonal[cells.future] = usual
    fitted, ahead = (_Product(curves, [place[mask] for place in places]) for mask in (used, cells.future))

    scale = float(np.abs(cells.increments[used]).max()) or 1.0
    parameters = _least_squares(fitted, cells.increments[used] / scale)
    values, slopes = fitted.at(parameters)
    forecast, forecast_slopes = ahead.at(parameters)
    growth = (1 + (trend or 0)) ** (np.maximum(cells.moments[cells.future] - observed[-1], 0) / 12)
    expected = np.zeros(used.shape)
    expected[used] = values
    expected[cells.future] = np.where(_determined(slopes, forecast_slopes), forecast * growth, np.nan)

    # Counted away from the solution, where a factor that happens to be zero would hide the parameters it multiplies.
    free = len(_row_space(fitted.at(np.concatenate([curve.start() for curve in curves]))[1])[0])
    if structure.fit_first_age and structure.origins.form == "free":
        alone = np.abs(curves[1].basis[cells.scored.any(axis=1)]).sum(axis=0) == 0
        free -= int((alone & curves[1].basis[used.any(axis=1)].any(axis=0)).sum())
    shown = _parameters(cells, structure, curves, fitted.split(parameters), scale, observed, usual)
    return Fit(expected * scale * cells.exposure[:, None], free, shown)


def _least_squares(model: _Product, amounts: Floats) -> Floats:
    """Levenberg and Marquardt's method, whose damping copes with the scale that the three factors share.

    `scipy.optimize.least_squares` finds the same minima on the sample book, and takes four times as long.
    """
    parameters = np.concatenate([curve.start() for curve in model.curves])
    values, slopes = model.at(parameters)
    linear = 1 if model.curves[0].geometric else model.curves[0].size
    parameters[:linear] = np.linalg.lstsq(slopes[:, :linear], amounts)[0]
    values, slopes = model.at(parameters)
    damping, residuals = 1e-2, amounts - values
    for _ in range(_MOST_STEPS):
        inverse = ratio(1.0, np.sqrt((slopes**2).sum(axis=0)), 0.0)
        design = slopes * inverse
        gradient = design.T @ residuals
        if np.abs(gradient).max() <= 1e-10 * np.linalg.norm(amounts):
            return parameters
        step = np.linalg.solve(design.T @ design + damping * np.eye(len(inverse)), gradient)
        trial = parameters + inverse * step
        values, trial_slopes = model.at(trial)
        promised = step @ (gradient + damping * step)
        if promised <= 1e-15 * (residuals @ residuals):  # Any gain would be lost in rounding.
            return parameters
        gained = residuals @ residuals - (amounts - values) @ (amounts - values)
        if gained > 0:
            parameters, slopes, residuals = trial, trial_slopes, amounts - values
        damping = (
            max(damping / 5, 1e-10) if gained > 0.5 * promised else damping * (1 if gained > 0.1 * promised else 4)
        )
    raise NotEstimableError("it does not converge")


def _row_space(slopes: Floats) -> tuple[Floats, Floats]:
    """The combinations of parameters that the cells determine, and the scaling of parameters that they are in."""
    lengths = np.sqrt((slopes**2).sum(axis=0))
    scaling = 1 / np.maximum(lengths, 1e-3 * lengths.max() or 1.0)
    scaled = slopes * scaling
    sizes, directions = np.linalg.eigh(scaled.T @ scaled)
    return directions[:, sizes > _RANK**2 * sizes[-1]].T, scaling


def _determined(slopes: Floats, forecast_slopes: Floats) -> Bools:
    """A forecast means nothing if some change of the parameters moves it and leaves every fitted value alone."""
    directions, scaling = _row_space(slopes)
    scaled = forecast_slopes * scaling
    loose = scaled - scaled @ directions.T @ directions
    return np.asarray(np.linalg.norm(loose, axis=1) <= 1e-5 * np.maximum(np.linalg.norm(scaled, axis=1), 1e-3))


def _parameters(
    cells: Cells,
    structure: Structure,
    curves: Sequence[Curve],
    parts: Sequence[Floats],
    scale: float,
    observed: Ints,
    usual: int,
) -> list[Parameter]:
    """The usual calendar factor is shown as 1, and the age factors add up to 1 if the origins have levels."""
    age, origin, calendar = (curve.at(part)[0] for curve, part in zip(curves, parts, strict=True))
    starts, first = cells.triangle.starts[cells.rows], 0 if structure.fit_first_age else 1
    calendar = calendar[: len(observed)]
    age, calendar = age * scale * calendar[usual], ratio(calendar, calendar[usual])
    unit = origin[0] if structure.origins.form == "constant" else ratio(1.0, age[first:].sum())
    if structure.fixed_level:
        unit = origin[starts == structure.fixed_level[0]][0] / structure.fixed_level[1]
    age, origin = age * unit, ratio(origin, unit)

    level = structure.origins.form != "constant" or structure.fixed_level
    found = [Parameter("share" if level else "constant", age[first:], "age", cells.ages[first:])]
    if level:
        used = cells.with_first_age if structure.fit_first_age else cells.scored
        fitted = curves[1].basis[used.any(axis=1)].any(axis=0)
        known = curves[1].geometric | ~curves[1].basis[:, ~fitted].any(axis=1)
        found.append(Parameter("level", np.where(known, origin, np.nan), "origin", cells.rows))
    elif curves[0].geometric:
        found.append(Parameter("level", age[:1]))
    if structure.calendar.form != "constant":
        found.append(Parameter("calendar_factor", calendar, "calendar", observed))
    directions: list[tuple[Direction, Shape, Ints]] = [
        ("age", structure.ages, cells.ages),
        ("origin", structure.origins, starts),
        ("calendar", structure.calendar, observed),
    ]
    for (direction, shape, places), part in zip(directions, parts, strict=True):
        if shape.form == "geometric":
            edges = np.array([places[0], *sorted(shape.breaks)])
            edges = np.searchsorted(cells.triangle.starts, edges) if direction == "origin" else edges
            found.append(Parameter("annual_ratio", np.exp(part[1:]), direction, edges))
    return found
