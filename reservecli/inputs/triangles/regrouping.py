"""Triangles at a coarser grain."""

import numpy as np

from reservecli.core.triangles.calendar import origin_label
from reservecli.core.triangles.triangle import Triangle
from reservecli.errors import SegmentError, listing
from reservecli.inputs.triangles.building import make_triangle
from reservecli.inputs.triangles.timeline import GRAINS


def regroup_origins(triangle: Triangle, months: int, year_end: int) -> tuple[Triangle, list[str]]:
    """Add origins together at each valuation at which all those that have begun are known. Returns warnings too."""
    starts, group = np.unique(triangle.starts - (triangle.starts - year_end) % months, return_inverse=True)
    ages = np.unique((triangle.moments - starts[group, None])[triangle.known])
    parts = np.where(starts[group, None] + ages <= triangle.starts[:, None], 0.0, np.nan)
    rows, columns = np.nonzero(triangle.known)
    parts[rows, np.searchsorted(ages, triangle.moments[rows, columns] - starts[group[rows]])] = triangle.values[
        rows, columns
    ]
    firsts = np.flatnonzero(np.diff(group, prepend=-1))
    values = np.add.reduceat(parts, firsts)
    values[starts[:, None] + ages <= triangle.starts[firsts, None]] = np.nan
    last = np.searchsorted(ages, triangle.starts[np.append(firsts[1:], len(group)) - 1] - starts, side="right")
    lost = [
        origin_label(int(starts[row]), months) for row in range(len(starts)) if np.isnan(values[row, last[row] :]).all()
    ]
    if lost:
        raise SegmentError(
            f"The {GRAINS[triangle.origin_months]}s of {listing(lost)} are never all valued at one date, so they "
            "cannot be added up. Remove data.origin_grain, or fill in the missing cells."
        )
    warnings, exposure = [], None
    if triangle.exposure is not None:
        exposure = np.add.reduceat(triangle.exposure, firsts)
        wanted = np.minimum(triangle.valuation - starts, months) if triangle.earned_only else months
        if (short := np.bincount(group) * triangle.origin_months < wanted).any():
            names = listing(origin_label(start, months) for start in starts[short].tolist())
            warnings.append(f"The exposure of {names} is for part of the {GRAINS[months]} only, as its origins are.")
    return make_triangle(values, starts, ages, months, exposure), warnings


def thin_valuations(triangle: Triangle, step: int) -> Triangle:
    """Keep the valuations that are whole steps before the last, and each origin's latest."""
    keep = (triangle.valuation - triangle.moments) % step == 0
    keep[np.arange(len(keep)), triangle.latest_column] = True
    values = np.where(keep, triangle.values, np.nan)
    return make_triangle(values, triangle.starts, triangle.ages, triangle.origin_months, triangle.exposure)
