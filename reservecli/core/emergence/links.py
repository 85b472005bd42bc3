"""Models in which emergence depends on the amount that has emerged so far."""

from collections.abc import Sequence

import numpy as np

from reservecli.core.arrays import Floats, Ints, ratio
from reservecli.core.emergence.cells import Cells, Fit, Parameter, times
from reservecli.core.emergence.regressions import diagonal_dummies, lines, proportional, variance_weights


def recursive_fit(
    cells: Cells, slope: Floats, added: Floats, n_params: int | None, parameters: Sequence[Parameter]
) -> Fit:
    """Fit each cell on the actual amount before it, and project each future one on the projection before it."""
    expected, amount = np.zeros(cells.cumulative.shape), cells.cumulative[:, 0]
    added = np.broadcast_to(added, expected.shape)
    for column in range(1, len(cells.ages)):
        expected[:, column] = added[:, column] + times(slope[column], amount)
        amount = np.where(cells.future[:, column], amount + expected[:, column], cells.cumulative[:, column])
    return Fit(expected * cells.exposure[:, None], n_params, parameters)


def by_age(cells: Cells, name: str, estimates: Floats, se: Floats | None = None) -> Parameter:
    """A parameter of every age but the first."""
    return Parameter(name, estimates[1:], "age", cells.ages[1:], None if se is None else se[1:])


def _count(*estimates: Floats) -> int:
    return sum(int((~np.isnan(values[1:])).sum()) for values in estimates)


def to_ultimate(slope: Floats) -> Floats:
    """By age, the product of 1 + slope over the later ages."""
    return np.append(np.cumprod(1 + slope[:0:-1])[::-1], 1.0)


def shares(slope: Floats) -> Floats:
    """The share of ultimate that the chain ladder expects at each age."""
    return np.diff(ratio(1.0, to_ultimate(slope)), prepend=0.0)


def chain_ladder(cells: Cells, power: float) -> Fit:
    """With variance proportional to the previous amount to this power: 0 regression, 1 volume, 2 simple."""
    found = proportional(cells, power)
    parameters = [
        by_age(cells, "slope", found.slope, found.slope_se),
        Parameter("cumulative_factor", to_ultimate(found.slope), "age", cells.ages),
        Parameter("share", shares(found.slope), "age", cells.ages),
    ]
    return recursive_fit(cells, found.slope, np.zeros(1), _count(found.slope), parameters)


def factor_plus_constant(cells: Cells, power: float) -> Fit:
    """An age that cannot have both terms keeps the factor alone, or the constant if its previous amounts are zero."""
    both, through_origin = lines(cells, power), proportional(cells, power).slope
    mean = ratio(np.where(cells.scored, cells.increments, 0).sum(axis=0), cells.scored.sum(axis=0))
    slope = np.where(np.isnan(both.slope), through_origin, both.slope)
    constant = np.where(np.isnan(slope), mean, both.constant)
    parameters = [by_age(cells, "slope", slope, both.slope_se), by_age(cells, "constant", constant, both.constant_se)]
    added = np.where(np.isnan(mean), np.nan, np.nan_to_num(constant))
    return recursive_fit(cells, np.nan_to_num(slope), added, _count(slope, constant), parameters)


def chain_ladder_diagonals(cells: Cells, power: float, moments: Ints) -> Fit:
    """The effects belong to past diagonals, so they shape the factors and are not projected."""
    found = diagonal_dummies(cells, moments, variance_weights(cells, power))
    added = np.where(cells.future, 0.0, (cells.moments[:, :, None] == moments) @ found.effects)
    parameters = [
        by_age(cells, "slope", found.slope),
        Parameter("effect", found.effects, "calendar", moments, found.se),
    ]
    return recursive_fit(cells, found.slope, added, _count(found.slope) + len(moments), parameters)
