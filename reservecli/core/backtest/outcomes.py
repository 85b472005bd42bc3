"""What happened after a past valuation, as far as a method could have predicted it."""

from dataclasses import dataclass

import numpy as np

from reservecli.core.arrays import Floats, Ints, ratio
from reservecli.core.development.pattern import Pattern
from reservecli.core.finance.cash_flows import CashFlows
from reservecli.core.triangles.triangle import Triangle
from reservecli.errors import SegmentError


@dataclass(frozen=True)
class Emerged:
    """By the origins of the cut triangle."""

    ages: Ints
    """The age up to which each origin is followed."""
    amounts: Floats


def emerged(cut: Triangle, full: Triangle, until: int) -> Emerged:
    """Follow each origin to its last known cell by `until`, but not beyond the oldest age that the cut had seen."""
    rows = np.searchsorted(full.starts, cut.starts)
    later = (full.known & (full.moments <= until) & (full.ages <= cut.ages[-1]))[rows]
    later &= full.ages > cut.latest_age[:, None]
    columns, moved = len(full.ages) - 1 - later[:, ::-1].argmax(axis=1), later.any(axis=1)
    return Emerged(
        np.where(moved, full.ages[columns], cut.latest_age),
        np.where(moved, full.values[rows, columns] - cut.latest, 0.0),
    )


def due_by(cut: Triangle, ages: Ints, reserve: Floats, flows: CashFlows | None, pattern: Pattern | None) -> Floats:
    """The part of each origin's reserve that should emerge by its age in `ages`.

    It is the sum of the cash flows if a period ends there. Otherwise it is R (G(age) - G(now)) / (1 - G(now)), where R
    is the reserve and G the pattern.
    """
    moved = ages > cut.latest_age
    months = np.where(moved, cut.starts + ages - cut.valuation, 0)
    if flows and len(flows.amounts) == len(ages) and not (months % flows.period_months).any():
        is_due = np.arange(flows.amounts.shape[1]) < (months // flows.period_months)[:, None]
        return np.asarray((flows.amounts * is_due).sum(axis=1))
    if pattern is None:
        raise SegmentError("It does not say when its reserve will emerge.")
    now = pattern.at(cut.latest_age)
    return np.where(moved, reserve * ratio(pattern.at(ages) - now, 1 - now, 1.0), 0.0)


def scale_of(full: Triangle, cut: Triangle) -> float:
    """What makes segments comparable: the exposure of the cut's origins, or else the sum of their largest amounts."""
    if full.exposure is not None:
        exposure = float(np.nansum(np.abs(full.exposure[np.isin(full.starts, cut.starts)])))
        if exposure > 0:
            return exposure
    return float(np.nanmax(np.abs(cut.values), axis=1).sum())
