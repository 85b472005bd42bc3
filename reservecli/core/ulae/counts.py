"""The claim-count method of Johnson, as Conger and Nolibos (2003) describe it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from reservecli.core.arrays import Floats, Ints
from reservecli.core.development.pattern import Pattern
from reservecli.core.finance.payout import payout
from reservecli.core.ulae.dollars import Unpaid

OpenCount = Literal["end", "start", "during"]


@dataclass(frozen=True)
class Counts:
    """By calendar year."""

    reported: Floats
    closed: Floats
    open_end: Floats

    @classmethod
    def rolled(cls, open_now: float, reported: Floats, closed: Floats) -> "Counts":
        return cls(reported, closed, open_now + np.cumsum(reported - closed))

    @property
    def open_start(self) -> Floats:
        return self.open_end - self.reported + self.closed

    def open(self, definition: OpenCount) -> Floats:
        return {"end": self.open_end, "start": self.open_start, "during": self.open_start + self.reported}[definition]


@dataclass(frozen=True)
class FutureCost:
    amounts: Floats
    """By future year."""
    unpaid: Unpaid


def future_cost(unit_cost: float, work: Floats, inflation: float, years_ahead: Floats) -> FutureCost:
    """The sum over years k of w* (1 + inflation)^k b_k, where w* is `unit_cost` and b the weighted counts.

    `work` is kinds of transaction by years. The first three kinds are opening, maintaining and closing claims. Any
    others, such as payments, are done while a claim is open, and so count as maintaining it.
    """
    inflated = work * (1 + inflation) ** years_ahead
    amounts = unit_cost * inflated.sum(axis=0)
    opening, maintaining, closing, *others = unit_cost * inflated.sum(axis=1)
    parts = np.array([opening, maintaining + sum(others), closing])
    return FutureCost(amounts, Unpaid(float(amounts.sum()), unit_cost, float(inflated.sum()), parts))


def future_counts(pattern: Pattern, ages: Ints, outstanding: Floats) -> Floats:
    """Spread each origin's outstanding count over future years. What the pattern cannot place falls in the first."""
    ahead = payout(pattern, ages, 12)
    yearly = outstanding @ ahead.flows.amounts
    yearly[0] += outstanding[~ahead.timed].sum()
    return np.asarray(yearly[: np.flatnonzero(yearly).max(initial=0) + 1])
