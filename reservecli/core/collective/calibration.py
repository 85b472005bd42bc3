"""Contagion (Hayne's c) from the spread of methods, and mixing (his b) from the scatter of severities."""

from dataclasses import dataclass

import numpy as np

from reservecli.core.arrays import Floats, ratio, straight_line


def method_spread(reserves: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The weighted mean and standard deviation of each origin. Both arguments are methods by origins."""
    shares = weights / weights.sum(axis=0)
    mean = (shares * reserves).sum(axis=0)
    return mean, np.sqrt((shares * (reserves - mean) ** 2).sum(axis=0))


def poisson_variance(reserve: Floats, claims: Floats, severity_cv: Floats) -> Floats:
    """reserve^2 (1 + severity_cv^2) / claims: the variance of a Poisson number of claims."""
    return ratio(reserve**2 * (1 + severity_cv**2), claims, 0.0)


def implied_contagion(reserve: Floats, method_sd: Floats, process_variance: Floats) -> Floats:
    """The contagion at which an origin's whole variance, before mixing, is that of the methods.

    c = (method_sd^2 - process_variance) / reserve^2
    """
    return ratio(method_sd**2 - process_variance, reserve**2)


def binomial_contagion(contagion: Floats, claims: Floats) -> Floats:
    """Move each negative contagion to the nearest that a count can have: whole trials, and no fewer than its mean."""
    trials = np.maximum(np.round(ratio(-1, contagion, 0.0)), np.maximum(np.ceil(claims), 1))
    return np.where(contagion < 0, -1 / trials, contagion)


@dataclass(frozen=True)
class SeverityTrend:
    smoothed: Floats
    ratios: Floats
    mixing: float


def severity_trend(times: Floats, severity: Floats) -> SeverityTrend:
    """b is the sample variance of severity / exp(a + k t), fitted to the logarithms of three or more severities."""
    intercept, slope = straight_line(times - times[0], np.log(severity))
    smoothed = np.exp(intercept + slope * (times - times[0]))
    return SeverityTrend(smoothed, severity / smoothed, float(np.var(severity / smoothed, ddof=1)))
