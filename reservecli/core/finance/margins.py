"""Margins for risk on top of a discounted best estimate."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from reservecli.core.arrays import Floats
from reservecli.core.finance.curves import YieldCurve
from reservecli.core.finance.valuation import average_discount, remaining_value
from reservecli.core.risk.distributions import Distribution, Normal

RiskMeasure = Literal["var", "tvar"]


def excess_over_mean(distribution: Distribution, level: float, measure: RiskMeasure = "var") -> float:
    """How far a quantile, or the mean beyond it, lies above the mean. A low level of a skewed one can lie below."""
    amount = distribution.quantile(level) if measure == "var" else distribution.tvar(level)
    return float(amount) - distribution.mean


@dataclass(frozen=True)
class RunOff:
    """The expected payments that capital stands behind, and the curve that they are valued on."""

    amounts: Floats
    times: Floats
    curve: YieldCurve
    in_advance: bool
    """Whether each is made on the first day of its period."""


def capital_by_risk(first: float, runoff_se: Floats, level: float, run_off: RunOff) -> Floats:
    """The capital at the start of each year t, from 0: first x runoff_se[t] / runoff_se[0] x discount[t].

    `first` is the first year's capital before discounting. `runoff_se` is the standard error of each year's claims
    development result (Merz and Wüthrich 2014), and discount[t] is the `average_discount` of what is then unpaid.
    With no risk in the first year there is no shape for later years to borrow, so they take a normal's at `level`.
    """
    multiple = first / runoff_se[0] if runoff_se[0] else max(excess_over_mean(Normal(0, 1), level), 0)
    years = np.arange(float(len(runoff_se)))
    discount = average_discount(run_off.amounts, run_off.times, run_off.curve, years, in_advance=run_off.in_advance)
    return np.asarray(multiple * runoff_se * discount)


def capital_by_reserve(first: float, years: int, run_off: RunOff) -> Floats:
    """The capital at the start of each year t, from 0: first x the value at t of what is then unpaid / all payments.

    Payments count by their size. With none, there is only the first year's capital.
    """
    sizes = np.abs(run_off.amounts)
    if not sizes.any():
        return np.array([first])
    starts = np.arange(float(years))
    remaining = remaining_value(sizes, run_off.times, run_off.curve, starts, in_advance=run_off.in_advance)
    return np.asarray(first * remaining / sizes.sum())


@dataclass(frozen=True)
class CostOfCapital:
    """Arrays are by future year."""

    capital: Floats
    """Held from the start of the year."""
    cost: Floats
    """Falls due at its end."""
    discount_factor: Floats

    @property
    def margin(self) -> float:
        return float(self.cost @ self.discount_factor)


def cost_of_capital(capital: Floats, rate: float, curve: YieldCurve) -> CostOfCapital:
    """The present value of a charge at `rate` on the capital of each year, as in the Solvency II risk margin.

    margin = the sum over years t, from 0, of rate x capital[t] x v(t + 1), where v is the curve's discount factor.
    """
    return CostOfCapital(capital, rate * capital, curve.factors(np.arange(1.0, len(capital) + 1)))
