"""Yearly factors that favour recent diagonals, and their credibility (after Gisler and Wüthrich 2008)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reservecli.core.arrays import Floats, Ints, ratio

PAID_DECAY = 0.8
INCURRED_DECAY = 0.6
LEAST_PEERS = 10

_LEAST_FACTOR = 0.2
_LEAST_NOISE = 1e-10
_NEIGHBOUR_CORRELATION = 0.7
_WIDER = 3.0
_ODDS_OF_WIDER = 0.1
_PEER_SPREAD = 0.75


@dataclass(frozen=True)
class Steps:
    """What one triangle shows of each step from one age to the next."""

    pairs: Ints
    log_factors: Floats
    """y"""
    scatter: Floats
    """u: Mack's sigma squared over the factor squared."""
    leverage: Floats
    """h: the variance of the factor over sigma squared."""
    noise: Floats
    """v: the variance of the log factor, with the scatter smoothed over the steps."""


@dataclass(frozen=True)
class Prior:
    """Of the log factors."""

    mean: Floats
    sd: Floats


def fit_steps(values: Floats, years: Floats, decay: float) -> Steps:
    """`values` are origins by ages, and `years` dates each origin. A pair counts if its earlier amount C is positive.

    With a = decay ^ (years before the latest diagonal):

        f = sum(a C') / sum(a C),    sigma^2 = sum((C' - f C)^2 / C) / (pairs - 1),    h = sum(a^2 C) / sum(a C)^2
        v[k] = h[k] sum_j(0.5^|j-k| 0.5^(k-j) u[j]) / sum_j(0.5^|j-k|)

    A step with no pair has a factor of 1, and one with under two has half the sigma^2 of the step before.
    """
    paired = (values[:, :-1] > 0) & ~np.isnan(values[:, 1:])
    start = np.where(paired, values[:, :-1], 0.0)
    end = np.where(paired, values[:, 1:], 0.0)
    # Within a step only the relative weights matter, so they can be counted from the latest origin.
    weight = decay ** (years[-1] - years)
    volume = weight @ start
    factors = np.maximum(ratio(weight @ end, volume, 1.0), _LEAST_FACTOR)
    pairs = paired.sum(axis=0)
    variance = ratio((end - factors * start) ** 2, start, 0.0).sum(axis=0) / np.maximum(pairs - 1, 1)
    for step in np.flatnonzero(pairs < 2):
        variance[step] = variance[step - 1] / 2 if step else 0.0
    scatter = variance / factors**2
    leverage = ratio(weight**2 @ start, volume**2, 0.0)
    apart = _steps_apart(len(factors))
    smoothed = 0.25 ** np.maximum(apart, 0) @ scatter / (0.5 ** np.abs(apart)).sum(axis=1)
    return Steps(pairs, np.log(factors), scatter, leverage, leverage * smoothed + _LEAST_NOISE)


def _steps_apart(count: int) -> Ints:
    return np.subtract.outer(np.arange(count), np.arange(count))


def credible(steps: Steps, prior: Prior) -> tuple[Floats, float]:
    """m + G (G + diag v)^-1 (y - m), with G[j,k] = t[j] t[k] 0.7^|j-k| for the prior's mean m and deviation t.

    The second figure is the log likelihood of y under that prior, less a constant.
    """
    between = np.outer(prior.sd, prior.sd) * _NEIGHBOUR_CORRELATION ** np.abs(_steps_apart(len(prior.sd)))
    covariance = between + np.diag(steps.noise)
    departure = steps.log_factors - prior.mean
    solved = np.linalg.solve(covariance, departure)
    return prior.mean + between @ solved, float(-(departure @ solved + np.linalg.slogdet(covariance)[1]) / 2)


def credible_incurred(steps: Steps, paid_log_factors: Floats) -> Floats:
    """Incurred develops about a tenth as much as paid does. With p the paid log factors, none below zero:

        z[k] = p[k] / 2 + (p[k-1] / 2 + 2 p[k+1]) / 4,    m = 0.1 z,    t = 0.2 (z + 0.005)

    A missing neighbour's term is p[k]. The result is averaged with that of 3t, by their posterior odds.
    """
    paid = np.maximum(paid_log_factors, 0)
    from_before = np.append(paid[0], paid[:-1] / 2)
    from_after = np.append(2 * paid[1:], paid[-1])
    smoothed = paid / 2 + (from_before + from_after) / 4
    mean = 0.1 * smoothed
    sd = 0.2 * (smoothed + 0.005)
    narrow, narrow_likelihood = credible(steps, Prior(mean, sd))
    wide, wide_likelihood = credible(steps, Prior(mean, _WIDER * sd))
    log_odds = np.log(_ODDS_OF_WIDER) + wide_likelihood - narrow_likelihood
    chance_of_wide = np.exp(-np.logaddexp(0, -log_odds))
    return np.asarray(narrow + chance_of_wide * (wide - narrow))


def prior_of_peers(group: Sequence[Steps]) -> Prior:
    """The mean of their log factors and 0.75 of their standard deviation, weighted by 1 / (v + the median v).

    A peer with no pair at a step is left out there, since its factor of 1 is no observation.
    """
    log_factors = np.array([steps.log_factors for steps in group])
    noise = np.array([steps.noise for steps in group])
    seen = np.array([steps.pairs > 0 for steps in group])
    seen[:, ~seen.any(axis=0)] = True
    weight = seen / (noise + np.nanmedian(np.where(seen, noise, np.nan), axis=0))
    mean = np.average(log_factors, axis=0, weights=weight)
    variance = np.average((log_factors - mean) ** 2, axis=0, weights=weight)
    return Prior(mean, _PEER_SPREAD * np.sqrt(variance))
