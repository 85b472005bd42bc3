"""The blend's yearly factors as patterns at the data's own ages.

The guide is the paid chain ladder on those ages. It gives the shape within a year and all that comes after the last
yearly age, the tail included.
"""

from dataclasses import replace

import numpy as np

from reservecli.core.arrays import Floats, Ints
from reservecli.core.blend.model import Fit, Projection, shares_developed
from reservecli.core.blend.years import YEAR
from reservecli.core.development.chain_ladder import ChainLadder, fit_chain_ladder
from reservecli.core.development.interpolation import follow
from reservecli.core.development.link_ratios import Selection, average_ratios, select_link_ratios
from reservecli.core.development.pattern import Pattern
from reservecli.core.triangles.triangle import Triangle
from reservecli.errors import SegmentError

_LEAST_LOG_FACTOR = 0.001
"""A year, in the timing of payments."""


def guide_for(triangle: Triangle, selection: Selection) -> tuple[ChainLadder, bool]:
    """The chain ladder and True; or if it lacks a factor, one that takes 1 there, and False."""
    try:
        return fit_chain_ladder(triangle, selection), True
    except SegmentError:
        links = select_link_ratios(triangle, Selection())
        averages = average_ratios(links)
        selected = dict.fromkeys(links.ages[:-1][~(averages > 0)].tolist(), 1.0)
        return fit_chain_ladder(triangle, Selection(selected=selected, tail=selection.tail)), False


def paid_pattern(fit: Fit, guide: ChainLadder) -> Pattern:
    if guide.triangle.origin_months != YEAR:
        return guide.pattern
    return _along_guide(fit, fit.paid.log_factors, guide.pattern)


def payment_pattern(fit: Fit, guide: ChainLadder) -> Pattern:
    """The same with every log factor at least 0.001, so that an open origin has a time at which to pay its reserve."""
    if guide.triangle.origin_months != YEAR:
        least = np.exp(_LEAST_LOG_FACTOR * np.diff(guide.links.ages) / YEAR)
        return replace(guide, factors=np.append(np.maximum(guide.factors[:-1], least), guide.factors[-1])).pattern
    return _along_guide(fit, np.maximum(fit.paid.log_factors, _LEAST_LOG_FACTOR), guide.pattern)


def incurred_pattern(fit: Fit, incurred: Projection, paid: Pattern) -> Pattern:
    """At the yearly ages and at the origins' latest, and then with the paid tail."""
    grid = fit.grid
    ages = np.concatenate([grid.ages, np.minimum(grid.paid.latest_age, grid.ages[-1])])
    developed = np.concatenate([shares_developed(incurred.log_factors), incurred.developed])
    ages, firsts = np.unique(ages, return_index=True)
    return replace(_then(ages, developed[firsts], paid), assumed=())


def _along_guide(fit: Fit, log_factors: Floats, guide: Pattern) -> Pattern:
    knots, shares = fit.grid.ages, shares_developed(log_factors)
    youngest = fit.grid.paid.latest_age[-1]
    if youngest < knots[0]:
        of_first = fit.paid.developed[-1] / shares_developed(fit.paid.log_factors)[0]
        knots = np.append(youngest, knots)
        shares = np.append(of_first * shares[0], shares)
    ages = np.union1d(knots, guide.ages[guide.ages < knots[-1]]).astype(np.int64)
    if len(ages) > len(knots):
        inside = follow(knots, ages, guide.at(ages))
        shares = replace(inside, share=np.clip(inside.share, 0, 1)).fill(shares)
    return _then(ages, shares, guide)


def _then(ages: Ints, shares: Floats, rest: Pattern) -> Pattern:
    """These shares of the amount at their last age, followed by the rest of another pattern."""
    later = rest.ages > ages[-1]
    developed = np.append(shares * rest.at(ages[-1]), rest.developed[later])
    return replace(rest, ages=np.append(ages, rest.ages[later]), developed=developed)
