"""What a later triangle says of the history in an earlier one."""

from dataclasses import dataclass

import numpy as np

from reservecli.core.arrays import Bools, Floats, Ints
from reservecli.core.triangles.triangle import Triangle

NOISE = 1e-12
"""A relative difference that adding the same amounts in another order can make."""


@dataclass(frozen=True, eq=False)
class History:
    """Each origin's latest amount and age: as they were, as that history now reads, and as they are."""

    old: Floats
    old_age: Floats
    restated: Floats
    restated_age: Floats
    new: Floats
    new_age: Floats


@dataclass(frozen=True, eq=False)
class Restatements:
    """Cells that were in the past at the old valuation and have changed. NaN is a cell that one side lacks."""

    starts: Ints
    ages: Floats
    old: Floats
    new: Floats


def spread(starts: Ints, values: Floats | Ints, onto: Ints, otherwise: float = np.nan) -> Floats:
    """Figures by one ascending list of origins, set out by another."""
    rows = np.minimum(np.searchsorted(starts, onto), len(starts) - 1)
    return np.where(starts[rows] == onto, values[rows], otherwise).astype(float)


def follow(old: Triangle, new: Triangle | None, starts: Ints) -> History:
    """An origin that the new triangle lacks stands still. One whose old cell it lacks is taken as not restated."""
    before, before_age = spread(old.starts, old.latest, starts), spread(old.starts, old.latest_age, starts)
    if new is None:
        return History(before, before_age, before, before_age, before, before_age)
    after, after_age = spread(new.starts, new.latest, starts), spread(new.starts, new.latest_age, starts)
    after, after_age = np.where(np.isnan(after), before, after), np.where(np.isnan(after), before_age, after_age)
    reread = spread(old.starts, reread_latest(old, new), starts)
    restated = np.where(np.isnan(reread) | _same(reread, before), before, reread)
    # Cells that were withdrawn leave an origin younger than it was: that is restatement, not emergence.
    back = after_age < before_age
    return History(
        before, before_age, np.where(back, after, restated), np.fmin(before_age, after_age), after, after_age
    )


def reread_latest(old: Triangle, new: Triangle) -> Floats:
    """The old latest diagonal as the new triangle has it, with NaN for a cell that it lacks."""
    new = new.finest
    rows = np.minimum(np.searchsorted(new.starts, old.starts), len(new.starts) - 1)
    columns = np.minimum(np.searchsorted(new.ages, old.latest_age), len(new.ages) - 1)
    found = (new.starts[rows] == old.starts) & (new.ages[columns] == old.latest_age)
    return np.where(found, new.values[rows, columns], np.nan)


def restated_amounts(old: Triangle, new: Triangle) -> Restatements:
    """Among the origins and ages that both triangles have."""
    old, new = old.finest, new.finest
    starts, old_rows, new_rows = np.intersect1d(old.starts, new.starts, return_indices=True)
    ages, old_columns, new_columns = np.intersect1d(old.ages, new.ages, return_indices=True)
    before, after = old.values[old_rows][:, old_columns], new.values[new_rows][:, new_columns]
    past = starts[:, None] + ages <= min(old.valuation, new.valuation)
    rows, columns = np.nonzero(past & ~_same(before, after))
    return Restatements(starts[rows], ages[columns].astype(float), before[rows, columns], after[rows, columns])


def restated_exposure(old: Triangle, new: Triangle, final: Bools) -> Restatements | None:
    """Among the old origins whose exposure was `final`."""
    if old.exposure is None or new.exposure is None:
        return None
    after = spread(new.starts, new.exposure, old.starts)
    changed = final & np.isin(old.starts, new.starts) & ~_same(old.exposure, after)
    return Restatements(old.starts[changed], np.full(changed.sum(), np.nan), old.exposure[changed], after[changed])


def _same(one: Floats, other: Floats) -> Bools:
    return np.asarray((np.abs(one - other) <= NOISE * np.abs(one)) | (np.isnan(one) & np.isnan(other)))
