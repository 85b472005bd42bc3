"""Calendar-year amounts from figures by origin. A year is given by its end, on the clock of `triangles.calendar`."""

import numpy as np

from reservecli.core.arrays import Floats, Ints
from reservecli.core.development.pattern import Pattern
from reservecli.core.triangles.triangle import Triangle


def total_at(triangle: Triangle, moments: Ints) -> Floats:
    """All origins' cumulative amounts at each moment; NaN unless every origin that has begun is known there.

    An origin that is past the last age of the triangle stays at its amount there.
    """
    triangle = triangle.finest
    ages = np.minimum(moments[:, None] - triangle.starts, triangle.ages[-1])
    columns = np.searchsorted(triangle.ages, ages)
    cells = np.where(triangle.ages[columns] == ages, triangle.values[np.arange(len(triangle.starts)), columns], np.nan)
    return np.where(moments <= triangle.valuation, np.where(ages > 0, cells, 0.0).sum(axis=1), np.nan)


def movement(triangle: Triangle, ends: Ints) -> Floats:
    return total_at(triangle, ends) - total_at(triangle, ends - 12)


def expected_movement(pattern: Pattern, starts: Ints, ultimate: Floats, ends: Ints) -> Floats:
    """What would emerge in each year if every origin followed the pattern: the basis of Mango and Allen.

    `ultimate` is of whole origin periods, as the pattern is.
    """
    ages = ends[:, None] - starts
    return np.asarray((pattern.at(np.maximum(ages, 0)) - pattern.at(np.maximum(ages - 12, 0))) @ ultimate)


def ultimate_of_year(starts: Ints, months: int, ultimate: Floats, ends: Ints) -> Floats:
    """The cost of each year's accidents: each whole origin's ultimate times the share of its period within the year."""
    earned_by_end = np.clip((ends[:, None] - starts) / months, 0, 1)
    earned_before = np.clip((ends[:, None] - 12 - starts) / months, 0, 1)
    return np.asarray((earned_by_end - earned_before) @ ultimate)
