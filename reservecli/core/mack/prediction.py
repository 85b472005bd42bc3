"""Prediction error of the chain ladder: to ultimate (Mack 1993, 1999) and year by year (Merz and Wuthrich 2008, 2014).

Both come from one calculation. Each step adds process variance for the origins that have yet to pass through it, and
parameter variance from its factor. A year's link ratios remove their own process variance and sharpen the factors;
the fall in the variance that is left is the variance of that year's claims development result.
"""

from dataclasses import dataclass

import numpy as np

from reservecli.core.arrays import Floats, Ints, ratio
from reservecli.core.development.chain_ladder import ChainLadder
from reservecli.core.mack.variance import StepVariance
from reservecli.core.risk.stub import covered_weights


@dataclass(frozen=True)
class PredictionError:
    """Standard errors. Arrays by origin end with one more entry, for all origins together."""

    process_se: Floats
    parameter_se: Floats
    total_se: Floats
    cdr_se: Floats
    runoff_se: Floats
    """Of the total claims development result in each future year. The squares add up to the total variance."""


def prediction_error(
    fit: ChainLadder, variance: StepVariance, *, cross_term: bool = False, weights: Floats | None = None
) -> PredictionError:
    """`cross_term` keeps the second-order term of Murphy (1994) in the parameter variance.

    `weights` multiply the future amounts of each whole origin. By default they keep what the triangle covers.
    """
    if weights is None:
        weights = covered_weights(fit.pattern, fit.triangle)
    factors, size = fit.factors, np.abs(fit.expected)
    onward = fit.cumulative_factors / factors
    # Arrays with three axes are years by origins by steps.
    ahead = 1 - np.clip(fit.progress(fit.future_ages(12))[:, :, None] - np.arange(len(factors)), 0, 1)
    ahead[-1] = 0
    at_risk = (ahead[0] > 0) & (size > 0)
    sigma2 = np.where(at_risk.any(axis=0), variance.sigma**2, 0.0)
    se2 = np.where(at_risk.any(axis=0), variance.factor_se**2, 0.0)

    process = _times(ahead, np.where(at_risk, sigma2 * size ** (2 - variance.alpha) * onward**2, 0.0)).sum(axis=2)
    sensitivity = fit.expected * onward * ahead / (1 + (1 - ahead) * (factors - 1))
    process = _times(weights**2, process)
    sensitivity = sensitivity * weights[:, None]
    learned = ((ahead[0] - ahead) * np.where(at_risk, size**variance.alpha, 0.0)).sum(axis=1)
    factor_variance = se2 / (1 + learned * ratio(se2, sigma2, 0.0))
    if cross_term:
        growth = 1 + se2 / factors**2
        factor_variance = factor_variance * np.cumprod(growth[::-1])[::-1] / growth
    sensitivity = np.concatenate([sensitivity, sensitivity.sum(axis=1, keepdims=True)], axis=1)
    parameter = _times(sensitivity**2, factor_variance[:, None, :]).sum(axis=2)
    process = np.concatenate([process, process.sum(axis=1, keepdims=True)], axis=1)

    remaining = process + parameter
    yearly = np.sqrt(np.maximum(remaining[:-1] - remaining[1:], 0))
    return PredictionError(np.sqrt(process[0]), np.sqrt(parameter[0]), np.sqrt(remaining[0]), yearly[0], yearly[:, -1])


def emergence(fit: ChainLadder, variance: StepVariance, ages: Ints, *, cross_term: bool = False) -> tuple[float, float]:
    """The mean and standard error of all that emerges until each origin reaches its age in `ages`."""
    factors, size = fit.factors, np.abs(fit.expected)
    steps = np.arange(len(factors))
    now, then = (np.clip(fit.progress(at)[:, None] - steps, 0, 1) for at in (fit.triangle.latest_age, ages))
    ahead, reached = np.where(size > 0, then - now, 0.0), fit.ultimate * fit.pattern.at(ages)

    def onward(by_step: Floats) -> Floats:
        grown = 1 + _times(then, by_step - 1)
        return np.asarray(np.cumprod(grown[:, ::-1], axis=1)[:, ::-1] / grown)

    process = _times(ahead, variance.sigma**2 * size ** (2 - variance.alpha) * onward(factors) ** 2).sum()
    sensitivity = reached[:, None] * (then / (1 + then * (factors - 1)) - now / (1 + now * (factors - 1)))
    if cross_term:
        sensitivity *= np.sqrt(onward(1 + np.nan_to_num(variance.factor_se / factors) ** 2))
    parameter = _times(sensitivity.sum(axis=0) ** 2, variance.factor_se**2).sum()
    return float((reached - fit.triangle.latest).sum()), float(np.sqrt(process + parameter))


def _times(exposure: Floats, variance: Floats) -> Floats:
    """A variance that is unknown (NaN) matters only where there is exposure to it."""
    return np.where(exposure == 0, 0.0, exposure * variance)
