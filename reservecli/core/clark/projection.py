"""Future amounts from a fitted curve, with their process and parameter errors (Clark 2003, section 4)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reservecli.core.arrays import Floats, Ints, ratio
from reservecli.core.clark import kernel
from reservecli.core.clark.curve import Curve
from reservecli.core.clark.fit import ClarkFit
from reservecli.core.development.interpolation import QUARTER, for_length
from reservecli.core.development.pattern import Pattern
from reservecli.core.finance.discounting import discount_factors

_LONGEST_SCHEDULE = 600
"""Months of cash flows to list for a curve that never ends. The rest goes in the last period."""


@dataclass(frozen=True)
class Projection:
    """The last axis is by origin, with one more entry at the end for all origins together."""

    mean: Floats
    process_se: Floats
    parameter_se: Floats

    @cached_property
    def total_se(self) -> Floats:
        return np.hypot(self.process_se, self.parameter_se)

    def period(self, index: int) -> "Projection":
        return Projection(self.mean[index], self.process_se[index], self.parameter_se[index])


def by_period(fit: ClarkFit, ages: Floats, end_age: float) -> Projection:
    """What emerges between successive rows of `ages`, which is periods + 1 by origins."""
    return _with_errors(fit, *_weighted(fit, ages, end_age, _covered(fit, ages, end_age)))


def weighted_reserve(fit: ClarkFit, end_age: float, weights: Floats) -> Projection:
    """With the future amounts of each whole origin multiplied by its weight."""
    ages = _between(fit.triangle.latest_age, end_age)
    return _with_errors(fit, *_weighted(fit, ages, end_age, weights)).period(0)


def _weighted(fit: ClarkFit, ages: Floats, end_age: float, weights: Floats) -> tuple[Floats, Floats]:
    shares = fit.curve.emergence(ages)
    return shares * weights, _unit_variance(fit, ages, shares, end_age) * weights**2


def _covered(fit: ClarkFit, ages: Floats, end_age: float) -> Floats:
    """Periods by origins: the part of a whole origin's emergence that comes from the accidents that are covered."""
    triangle = fit.triangle
    covered = np.ones(ages[1:].shape)
    if triangle.earned[-1] < 1:
        whole = pattern(fit, end_age)
        so_far = for_length(whole, int(triangle.valuation - triangle.starts[-1]))
        emerging = triangle.earned[-1] * np.diff(so_far.at(ages[:, -1]))
        covered[:, -1] = ratio(emerging, np.diff(whole.at(ages[:, -1])), triangle.earned[-1])
    return covered


def _with_errors(fit: ClarkFit, shares: Floats, unit_variance: Floats) -> Projection:
    mean, parameter = kernel.totals(shares, fit.exposure, fit.size, fit.group, fit.jacobian, fit.covariance)
    process = np.concatenate([unit_variance, unit_variance.sum(axis=1, keepdims=True)], axis=1)
    return Projection(mean, np.sqrt(fit.scale * process), np.sqrt(parameter))


def _unit_variance(fit: ClarkFit, ages: Floats, shares: Floats, end_age: float) -> Floats:
    """The process variance at a scale of 1, periods by origins.

    With a power other than 1 it depends on how the future is cut up. So it is found for development periods as long as
    those that were fitted, up to `end_age`, which must be finite, and spread evenly within each.
    """
    power, latest = fit.model.power, fit.triangle.latest_age
    if power == 1:
        variance: Floats = fit.size * shares[kernel.VALUE]
    else:
        period = fit.increments.period
        steps = np.arange(2 + max(0, end_age - latest.min()) // period)[:, None]
        grid = np.maximum(np.minimum(latest + period * steps, end_age), latest)
        length = np.diff(grid, axis=0) / period
        whole = ratio(fit.size * fit.curve.emergence(grid)[kernel.VALUE], length, 0.0)
        so_far = np.cumsum(np.vstack([0 * latest, fit.included * length * whole**power]), axis=0)
        variance = np.diff([np.interp(*one) for one in zip(ages.T, grid.T, so_far.T, strict=True)]).T
    return variance if fit.model.weights is None else variance / fit.model.weights


def reserve(fit: ClarkFit, end_age: float) -> Projection:
    return by_period(fit, _between(fit.triangle.latest_age, end_age), end_age).period(0)


def emergence(fit: ClarkFit, ages: Ints, end_age: float) -> tuple[float, float]:
    """The mean and standard error of all that emerges until each origin reaches its age in `ages`."""
    latest = fit.triangle.latest_age
    found = by_period(fit, _between(latest, np.minimum(ages, end_age)), end_age).period(0)
    return float(found.mean[-1]), float(found.total_se[-1])


def next_period(fit: ClarkFit, months: int, end_age: float) -> Projection:
    return by_period(fit, _schedule(fit, months, 1, end_age), end_age).period(0)


def period_months(fit: ClarkFit) -> int:
    """The length of a period of cash flows."""
    return QUARTER if fit.triangle.earned_only else 12


def discounted(fit: ClarkFit, rate: float, end_age: float) -> Projection:
    """Payments up to a finite age, each at the middle of its period, or of what is left of its period."""
    today, months = _today(fit), period_months(fit)
    ages = _schedule(fit, months, max(1, int(np.ceil((end_age - today.min()) / months))), end_age)
    due = np.maximum(ages - today, 0)
    factors = discount_factors((due[:-1] + due[1:]) / 24, rate)
    shares, variance = _weighted(fit, ages, end_age, factors * _covered(fit, ages, end_age))
    return _with_errors(fit, shares.sum(axis=1, keepdims=True), variance.sum(axis=0, keepdims=True)).period(0)


def beyond_data(fit: ClarkFit, end_age: float) -> Projection:
    """The part of each origin's reserve that emerges after the oldest age that was fitted."""
    return by_period(fit, _between(np.maximum(fit.oldest, fit.triangle.latest_age), end_age), end_age).period(0)


def reached(curve: Curve, ages: Ints, end_age: float) -> Floats:
    """Two rows: the curve at these ages, and at the end of development."""
    return curve.developed(_between(ages, end_age))


def prospective(fit: ClarkFit, exposure: float) -> Projection:
    """The losses of a coming period under Cape Cod, at the untruncated loss ratio."""
    mean = exposure * fit.levels
    return Projection(mean, np.sqrt(fit.scale * mean), exposure * np.sqrt(fit.covariance[0, :1]))


def cash_flows(fit: ClarkFit, end_age: float) -> Projection:
    """By period from the valuation date."""
    months = min(end_age - _today(fit).min(), _LONGEST_SCHEDULE if np.isinf(end_age) else np.inf)
    period = period_months(fit)
    ages = _schedule(fit, period, max(1, int(np.ceil(months / period))), end_age)
    ages[-1] = np.maximum(ages[-1], end_age)
    return by_period(fit, ages, end_age)


def pattern(fit: ClarkFit, end_age: float, origin: int = -1) -> Pattern:
    """An origin's curve by month, as a share of what has emerged by `end_age`."""
    ages = np.arange(1.0, 1 + (fit.triangle.ages[-1] + _LONGEST_SCHEDULE if np.isinf(end_age) else end_age))
    shares = fit.curve.of(origin).developed(np.concatenate([ages[:-1], [end_age]]))
    return Pattern(ages, shares / shares[-1], fit.curve.origin_months)


def _today(fit: ClarkFit) -> Floats:
    return (fit.triangle.valuation - fit.triangle.starts).astype(float)


def _between(start_ages: Ints, end_age: Floats | float) -> Floats:
    return np.array([start_ages, np.maximum(start_ages, end_age)], dtype=float)


def _schedule(fit: ClarkFit, months: int, periods: int, end_age: float) -> Floats:
    """The latest ages, then the ages at the ends of periods from the valuation date, none beyond `end_age`."""
    latest = fit.triangle.latest_age
    ages = np.maximum(np.minimum(_today(fit) + months * np.arange(periods + 1)[:, None], end_age), latest)
    ages[0] = latest
    return np.asarray(ages)
