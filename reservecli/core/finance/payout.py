"""Payout patterns and the discount factors that follow from them (Neyer, on discounting excess reinsurance losses)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from reservecli.core.arrays import Bools, Floats, Ints, ratio
from reservecli.core.development.pattern import Pattern
from reservecli.core.finance.cash_flows import CashFlows
from reservecli.core.finance.curves import YieldCurve

_ROUNDING = 1e-12


def last_sound_age(pattern: Pattern) -> int:
    """The last age before the share paid first falls, or the last age of all if it never does."""
    falls = np.flatnonzero(np.diff(pattern.developed) < -_ROUNDING)
    return int(pattern.ages[falls[0] if len(falls) else -1])


def close_pattern(pattern: Pattern, ultimate_age: int) -> Pattern:
    """Keep an evenly spaced pattern up to `last_sound_age`, then draw a straight line to 100% at a later age."""
    last = last_sound_age(pattern)
    kept = pattern.ages <= last
    step = int(pattern.ages[1] - pattern.ages[0]) if len(pattern.ages) > 1 else 12
    added = np.append(np.arange(last + step, ultimate_age, step), ultimate_age)
    line = np.interp(added, [last, ultimate_age], [pattern.developed[kept][-1], 1.0])
    return Pattern(
        np.append(pattern.ages[kept], added), np.append(pattern.developed[kept], line), pattern.origin_months
    )


@dataclass(frozen=True)
class Payout:
    """How 1 that is unpaid at each of some ages will be paid."""

    flows: CashFlows
    """A row for each age. It adds up to 1 where `timed`, and is all zeros elsewhere."""
    timed: Bools
    """False where the pattern has nothing left to pay, or less than nothing."""
    finished: Bools
    """Where the pattern has no further movement at all."""

    @staticmethod
    def of(shares: CashFlows) -> "Payout":
        """From the shares of ultimate that are still to come."""
        unpaid = shares.amounts.sum(axis=1)
        timed = unpaid > _ROUNDING
        flows = CashFlows(shares.period_months, ratio(shares.amounts, np.where(timed, unpaid, 0)[:, None], 0.0))
        return Payout(flows, timed, np.abs(shares.amounts).max(axis=1) <= _ROUNDING)


def payout(pattern: Pattern, ages: Ints, period_months: int | None = None) -> Payout:
    """By default, periods are the longest that fit evenly in a year and meet every age of the pattern."""
    months = period_months or int(np.gcd.reduce([12, *np.rint(pattern.ages).astype(int), *ages]))
    periods = max(1, -int((ages.min() - pattern.ages[-1]) // months))
    shares = np.diff(pattern.at(ages[:, None] + months * np.arange(periods + 1)), axis=1)
    return Payout.of(CashFlows(months, shares))


def unpaid_discount_factors(pattern: Pattern, ages: Ints, curve: YieldCurve, timing: float = 0.5) -> Floats:
    """The value of 1 unpaid at each age in months; age 0 gives the factor for a whole origin at its inception.

    It is 1 where nothing remains, and NaN where the later shares add up to zero or less.
    """
    ahead = payout(pattern, ages)
    values = ahead.flows.amounts @ curve.factors(ahead.flows.times(timing))
    return np.where(ahead.timed, values, np.where(ahead.finished, 1.0, np.nan))


def year_ends(pattern: Pattern) -> Ints:
    """Ages 0, 12, 24 and so on, short of the pattern's last."""
    return np.arange(0, int(pattern.ages[-1]), 12)


@dataclass(frozen=True, eq=False)
class TaxFactors:
    """The share of unpaid losses that is deductible, by age in months."""

    ages: Ints
    factors: Floats

    @classmethod
    def from_pattern(cls, pattern: Pattern, rate: float) -> "TaxFactors":
        """At each year end with payments remaining, and with payments at mid-year."""
        ages = year_ends(pattern)
        ahead = payout(pattern, ages, 12)
        factors = ahead.flows.amounts @ YieldCurve.flat(rate).factors(ahead.flows.times())
        return cls(ages[ahead.timed], factors[ahead.timed])

    def at(self, ages: ArrayLike) -> Floats:
        """A straight line between year ends. Losses that outlast the table keep its last factor."""
        return np.asarray(np.interp(np.asarray(ages, dtype=float), self.ages, self.factors))
