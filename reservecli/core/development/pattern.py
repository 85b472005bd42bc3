"""Development patterns, and their interpolation to any age."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from reservecli.core.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Pattern:
    """The share of ultimate that has emerged by each age, in months from the start of the origin period."""

    ages: Floats | Ints
    developed: Floats
    origin_months: int = 12
    """The length of the origin periods that it describes."""
    tail_age: float = np.inf
    """Development after this age is a tail, which no data shows."""
    assumed: tuple[int, ...] = ()
    """Those of the ages whose share was interpolated."""

    def knows(self, ages: ArrayLike) -> Bools:
        """Whether the share at each age rests on no interpolation. In the tail there is nothing more to know."""
        wanted = np.asarray(ages)
        listed = np.isin(wanted, self.ages) & ~np.isin(wanted, self.assumed)
        return np.asarray(listed | (wanted >= min(self.tail_age, self.ages[-1])))

    def at(self, ages: ArrayLike) -> Floats:
        """Interpolate in a straight line between the given ages, and stay level after the last.

        Before the first age a straight line from zero would be far too high, since accidents are still happening.
        There the share is the part of the period that is earned, times a power of the average age of its accidents;
        the power comes from the first two ages and is kept between 0 and 1.
        """
        wanted = np.asarray(ages, dtype=float)
        shares = np.asarray(np.interp(wanted, self.ages, self.developed))
        early = wanted < self.ages[0]
        if not early.any():
            return shares
        earned, average_age = accident_exposure(np.asarray(self.ages[:2], dtype=float), self.origin_months)
        of_earned = self.developed[:2] / earned
        power = 1.0
        if len(of_earned) == 2 and (of_earned > 0).all():
            power = np.clip(np.log(of_earned[1] / of_earned[0]) / np.log(average_age[1] / average_age[0]), 0, 1)
        now_earned, now_age = accident_exposure(np.maximum(wanted, 0), self.origin_months)
        return np.where(early, now_earned * of_earned[0] * (now_age / average_age[0]) ** power, shares)


def accident_exposure(ages: Floats, origin_months: float) -> tuple[Floats, Floats]:
    """The share of an accident period earned by each age, and the average age of the accidents so far."""
    return np.minimum(ages / origin_months, 1.0), np.maximum(ages - origin_months / 2, ages / 2)
