"""A book that is older than its triangle.

Its paid ULAE serves origins that the triangle lacks, so the early calendar years' ratios run high. This is not in the
paper, whose example starts with the book.
"""

import numpy as np

from reservecli.core.arrays import Bools, Floats, Ints, straight_line
from reservecli.core.development.pattern import Pattern
from reservecli.core.ulae.calendar import expected_movement

NEARLY_COVERED = 0.9
_SLOPE_OF_OLDER = 2 / 3
"""Above halfway, since the cost of opening claims makes a new book's early ratios somewhat high too."""


def covered_share(pattern: Pattern, first_start: int, ends: Ints) -> Floats:
    """The share of a level book's emergence in each year that comes from the origins since `first_start`.

    For yearly origins it is the share developed at the age that the first of them has reached.
    """
    starts = np.arange(first_start, ends.max(), pattern.origin_months)
    return expected_movement(pattern, starts, np.full(len(starts), pattern.origin_months / 12), ends)


def seems_older(paid_ulae: Floats, basis: Floats, covered: Floats) -> bool:
    """Judged by the slope of ln(ULAE / basis) on -ln(covered): 0 in a new book, and 1 in a level one that is older."""
    usable = (paid_ulae > 0) & (basis > 0) & (covered > 0)
    shortfall = -np.log(covered[usable])
    if len(shortfall) < 2 or np.ptp(shortfall) < 1e-9:
        return False
    _, slope = straight_line(shortfall, np.log(paid_ulae[usable] / basis[usable]))
    return slope > _SLOPE_OF_OLDER


def nearly_covered(covered: Floats, is_known: Bools) -> Bools:
    """The known years that are nearly covered or, if there is none, the best covered."""
    best = covered[is_known].max(initial=0.0)
    return is_known & (covered >= min(NEARLY_COVERED, best)) & (covered > 0)
