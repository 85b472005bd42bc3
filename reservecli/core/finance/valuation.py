"""The present value of payments on a yield curve, and how it moves with rates and with time."""

from dataclasses import dataclass

import numpy as np

from reservecli.core.arrays import Floats, ratio
from reservecli.core.finance.curves import YieldCurve


@dataclass(frozen=True)
class Valuation:
    """One figure for each row of payments. Durations and convexity are NaN where the present value is zero."""

    present_value: Floats
    duration: Floats
    """The mean time to payment in years, weighted by present value: Macaulay's, or Fisher and Weil's on a curve."""
    modified_duration: Floats
    """Minus the first derivative in a parallel shift of the spot rates, over the present value."""
    convexity: Floats
    """The second derivative, over the present value."""


def value_payments(amounts: Floats, times: Floats, curve: YieldCurve) -> Valuation:
    """`times` go with the last axis of `amounts`."""
    values, growth = amounts * curve.factors(times), 1 + curve.spot(times)
    total = np.asarray(values.sum(axis=-1))
    weights = (times, times / growth, times * (times + 1) / growth**2)
    return Valuation(total, *(ratio(values @ weight, total) for weight in weights))


def remaining_value(
    amounts: Floats, times: Floats, curve: YieldCurve, dates: Floats, *, in_advance: bool = False
) -> Floats:
    """The value at each future date d, at today's forward rates, of the payments after it.

    It is the sum over times t > d of amount(t) x v(t) / v(d), where v is the curve's discount factor. At date 0 all
    count. Payments made `in_advance`, on the first day of their period, are still ahead on that day.
    """
    is_ahead = (times > dates[:, None]) | (dates[:, None] == 0)
    if in_advance:
        is_ahead |= np.isclose(times, dates[:, None], rtol=0, atol=1e-9)
    return np.asarray(is_ahead @ (amounts * curve.factors(times)) / curve.factors(dates))


def average_discount(
    amounts: Floats, times: Floats, curve: YieldCurve, dates: Floats, *, in_advance: bool = False
) -> Floats:
    """The discount factor at each date for a deviation that is spread like the remaining payments; 1 if none remain.

    Payments count by their size, so that recoveries cannot cancel them and leave a meaningless quotient.
    """
    sizes = np.abs(amounts)
    undiscounted = remaining_value(sizes, times, YieldCurve.flat(0), dates, in_advance=in_advance)
    return ratio(remaining_value(sizes, times, curve, dates, in_advance=in_advance), undiscounted, 1.0)
