"""From the opening reserve to the closing one. Amounts are in whole cents, but for payment schedules."""

from dataclasses import dataclass

import numpy as np

from reservecli.core.arrays import Bools, Floats
from reservecli.core.finance.curves import YieldCurve

COLUMNS = (
    *("opening", "incurred_current", "incurred_prior", "unwinding", "rate_change"),
    *("paid_current", "paid_prior", "closing"),
)


@dataclass(frozen=True, eq=False)
class Movement:
    """One item of the reserve, by origin."""

    opening: Floats
    closing: Floats
    paid: Floats | float = 0.0
    unwinding: Floats | float = 0.0
    rate_change: Floats | float = 0.0

    def row(self, current: Bools) -> Floats:
        """The figures of `COLUMNS`. `current` marks the origins of accident years that had not ended at the opening.

        Incurred is what balances: opening + incurred + unwinding + rate change - paid = closing.
        """
        paid = np.broadcast_to(self.paid, self.opening.shape)
        incurred = self.closing + paid - self.opening - self.unwinding - self.rate_change
        parts = (
            *(self.opening, incurred[current], incurred[~current], self.unwinding, self.rate_change),
            *(paid[current], paid[~current], self.closing),
        )
        return np.array([np.sum(part) for part in parts], dtype=float)


def unwinding(payments: Floats, times: Floats, old: YieldCurve, years: float) -> Floats:
    """The interest that accrued on the prior's present value, by origin: sum of c v(t) (1 / v(min(t, h)) - 1).

    c are the prior's payments (origins by times t), v its discount factors, and h the years since.
    """
    return np.asarray(payments @ (old.factors(times) * (1 / old.factors(np.minimum(times, years)) - 1)))


def rate_change(payments: Floats, times: Floats, old: YieldCurve, new: YieldCurve, years: float) -> Floats:
    """What today's rates add to the present value, by origin: sum of c (w(t) - v(t + h) / v(h)).

    c are today's payments, w today's discount factors, and v(t + h) / v(h) those that the prior's curve foresaw.
    """
    return np.asarray(payments @ (new.factors(times) - old.factors(times + years) / old.factors(years)))
