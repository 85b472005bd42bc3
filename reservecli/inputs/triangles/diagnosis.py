"""What is odd about a triangle, whatever method it is meant for."""

import numpy as np

from reservecli.core.arrays import ratio
from reservecli.core.triangles.calendar import origin_label, valuation_name
from reservecli.core.triangles.triangle import Triangle
from reservecli.errors import listing

_OUTLYING = 6.0
"""In robust standard deviations. Link ratios have heavy tails, and a list that is long goes unread."""


def gaps(triangle: Triangle) -> list[str]:
    """Warnings of absent origins, holes and stale origins."""
    found, starts, months, known = [], triangle.starts, triangle.origin_months, triangle.known
    # The same month of each year, or of each quarter, is a choice and not a gap.
    sampled = months == 1 and len(starts) > 2 and set(np.diff(starts).tolist()) in ({3}, {6}, {12})
    if starts[-1] - starts[0] != months * (len(starts) - 1) and not sampled:
        absent = np.setdiff1d(np.arange(starts[0], starts[-1], months), starts).tolist()
        found.append(f"There are no amounts for origin {listing(origin_label(start, months) for start in absent)}.")
    last = triangle.latest_column
    if known.sum() != last.sum() + len(last):
        # An interim valuation adds ages that no origin is expected to have at other dates.
        moments = triangle.moments
        inside = ~known & (np.arange(len(triangle.ages)) < last[:, None])
        step = np.gcd.reduce(np.append(np.diff(np.unique(moments[known])[:-1]), 12))
        regular = (moments - moments[known].min()) % step == 0
        recent = np.isin(moments, moments[known]) | (step == 12) | (known.sum(axis=0) > inside.sum(axis=0))
        if (holes := inside & regular & recent).any():
            found.append(
                f"Missing amount: {triangle.cells(holes)}. Nothing is assumed for the movement into or out of it."
            )
    # An origin that has reached the last age, or nearly so beside an interim diagonal, has only run out of columns.
    room = np.minimum(triangle.valuation - starts, triangle.ages[-1]) - triangle.latest_age
    if (
        room.any()
        and (stale := (room > 0) & ((room >= 12) | (room == triangle.valuation - starts - triangle.latest_age))).any()
    ):
        found.append(
            f"Origin {triangle.name_origins(stale)} has no amount at the valuation date, "
            f"{valuation_name(triangle.valuation)}, so its latest is older and its reserve includes what has moved "
            "since. Check the last diagonal."
        )
    return found


def looks_incremental(triangle: Triangle) -> bool | None:
    """Whether amounts fall away with age, as totals to date do not. None if there are too few to say."""
    start, end = triangle.values[:, :-1], triangle.values[:, 1:]
    pairs = (start > 0) & (end == end)
    if (count := np.count_nonzero(pairs)) < 3:
        return None
    falls = np.count_nonzero(pairs & (end < start))
    if falls < 0.25 * count:
        return False
    factors = ratio(np.where(pairs, np.maximum(end, 0), 0).sum(axis=0), np.where(pairs, start, 0).sum(axis=0), 1.0)
    with np.errstate(over="ignore", invalid="ignore"):
        pattern = np.cumprod(np.append(1.0, factors))
        left = pattern[-1] / pattern.max()
    # Incurred amounts that drift down level off in the end, and increments go on falling.
    late = pairs & (np.cumsum(pairs.sum(axis=0)) > 0.6 * count)
    steep, falling = (np.count_nonzero(late & (end < share * start)) / late.sum() for share in (0.85, 1.0))
    return bool((left < 0.6 and steep >= 0.45) or (left < 0.1 and falling >= 0.45))


def looks_cumulative(triangle: Triangle) -> bool:
    """Whether the increments themselves never fall with age, or level off near their peak as incurred totals do."""
    steps = triangle.increments()
    start, end = steps[:, :-1], steps[:, 1:]
    if len(triangle.ages) < 4 or np.count_nonzero(moving := (start > 0) & (end == end)) < 6:
        return False
    if np.count_nonzero(end > start) >= 6 and not (end < start).any():
        return True
    return bool(triangle.ages[-1] >= 48 and np.mean(end[moving] > 0.9 * start[moving]) >= 0.9 and (end > start).any())


def oddities(triangle: Triangle) -> list[str]:
    """What is worth a look before a study, though sound data can have it too."""
    found, values = [], triangle.values
    if (negative := values < 0).any():
        found.append(f"Negative cumulative amount: {triangle.cells(negative)}.")
    moves = triangle.increments()
    moves[:, 0] = 0
    if (falls := moves < 0).any():
        found.append(f"Negative increment: {triangle.cells(falls)}.")
    if (nil := triangle.latest == 0).any():
        found.append(f"The latest amount is zero for {triangle.name_origins(nil)}.")
    latest = triangle.moments == triangle.valuation
    before = (triangle.moments < triangle.valuation) & (np.abs(moves) > 0)
    if (latest & (moves == 0))[:, 1:].sum() >= 3 and not np.any(np.abs(moves[latest]) > 0) and before.any():
        found.append("No origin moves on the last diagonal. Check that it is not a copy of the one before.")
    if triangle.exposure is not None and (lacking := ~(triangle.exposure > 0)).any():
        found.append(f"Exposure is missing, zero or negative for {triangle.name_origins(lacking)}.")
    if outliers := _outliers(triangle):
        found.append(f"Outlying link ratio: {listing(outliers)}.")
    return found


def _outliers(triangle: Triangle) -> list[str]:
    ratios, found = ratio(triangle.values[:, 1:], triangle.values[:, :-1]), []
    for step in np.flatnonzero((ratios > 0).sum(axis=0) >= 3).tolist():
        rows = np.flatnonzero(ratios[:, step] > 0)
        logs = np.log(ratios[rows, step])
        middle = np.median(logs)
        # The floor keeps a tiny spread, as few or late ratios often have, from making an outlier of a small move.
        spread = max(1.4826 * np.median(np.abs(logs - middle)), 0.02 if len(rows) > 4 else 0.05, 0.1 * abs(middle))
        found += [
            f"{triangle.origins[row]} at age {triangle.ages[step]} "
            f"({ratios[row, step]:.3f}, median {np.exp(middle):.3f})"
            for row in rows[np.abs(logs - middle) > _OUTLYING * spread]
        ]
    return found
