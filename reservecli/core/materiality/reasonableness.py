"""Shapland's tests of a carried reserve, and the measures and checks that go with them."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp
from typing import Literal

import numpy as np

from reservecli.core.arrays import Floats, ratio
from reservecli.core.risk.distributions import Discrete, Distribution, Lognormal, Normal, Sample

End = Literal["mean", "none"] | float
"""An end of a range: the mean, no limit, or a probability level."""

_ROUNDING = 1e-9
_MAX_ROUNDING = 0.005
"""As a share of the amount. A reserve of 2, in millions, is not thereby as good as one of 2.4."""


def rounding_allowance(amount: float) -> float:
    """Half a unit in the last decimal place of a booked amount, or in the units if it is whole."""
    for decimals in range(7):
        if round(amount, decimals) == amount:
            return min(0.5 * 10.0**-decimals, _MAX_ROUNDING * abs(amount))
    return 0.0


def end_amount(distribution: Distribution, end: End) -> float:
    """Infinite for no limit, and NaN for a level that a table does not reach."""
    if isinstance(end, str):
        return distribution.mean if end == "mean" else np.inf
    return float(distribution.quantile(end))


def compare_with_end(distribution: Distribution, amount: float, end: End, allowance: float = 0.0) -> float:
    """-1, 0 or 1 as an amount is below, within `allowance` of, or above an end, or NaN if that cannot be told."""
    limit = end_amount(distribution, end)
    if np.isnan(limit) and not isinstance(end, str):  # The level is beyond a table, but the amount may be in it.
        return float(np.sign(distribution.cdf(amount) - end))
    return 0.0 if abs(amount - limit) <= allowance + _ROUNDING * abs(amount) else float(np.sign(amount - limit))


def verdict(
    distribution: Distribution,
    carried: float,
    lows: list[End],
    highs: list[End],
    prudent: float,
    allowance: float = 0.0,
) -> str | None:
    """Where a reserve stands in the range that all these ends allow. None if a table does not reach far enough."""
    to_lows = [compare_with_end(distribution, carried, end, allowance) for end in lows]
    to_highs = [compare_with_end(distribution, carried, end, allowance) for end in highs]
    if -1 in to_lows:
        return "below"
    if 1 in to_highs:
        return "above"
    to_prudent = compare_with_end(distribution, carried, prudent, allowance)
    if np.isnan([*to_lows, *to_highs, to_prudent]).any():
        return None
    return "conservative" if to_prudent > 0 else "prudent"


@dataclass(frozen=True)
class MidpointTest:
    low: float
    high: float
    verdict: str


def midpoint_test(points: Sequence[float], carried: float, allowance: float) -> MidpointTest:
    """With point estimates alone, the range runs from (least + greatest) / 2 to the greatest."""
    high = max(points)
    low = (min(points) + high) / 2
    if carried < low - allowance:
        return MidpointTest(low, high, "below")
    return MidpointTest(low, high, "above" if carried > high + allowance else "within")


def shape_measures(distribution: Distribution) -> dict[str, float]:
    """The mode and the kurtosis (3 for a normal) are NaN where the distribution does not give them."""
    mean, sd = distribution.mean, distribution.sd
    mode = kurtosis = np.nan
    if isinstance(distribution, Lognormal):
        spread = exp(distribution.sigma**2)
        mode, kurtosis = mean / spread**1.5, spread**4 + 2 * spread**3 + 3 * spread**2 - 3
    elif isinstance(distribution, Normal):
        mode, kurtosis = mean, 3.0
    elif isinstance(distribution, Sample | Discrete) and sd > 0:
        weights = distribution.probabilities if isinstance(distribution, Discrete) else None
        squares = (distribution.values - mean) ** 2
        kurtosis = float(np.average(squares**2, weights=weights) / np.average(squares, weights=weights) ** 2)
    return {
        "mean": mean,
        "median": float(distribution.quantile(0.5)),
        "mode": mode,
        "sd": sd,
        "variance": sd**2,
        "cv": sd / mean,
        "kurtosis": kurtosis,
        "mean_absolute_deviation": 2 * float(distribution.excess(mean)),
    }


def pattern_breaks(reserve: Floats, se: Floats, total_se: float) -> dict[str, list[int]]:
    """For each pattern that a sound model usually shows, the origins that break it, oldest first.

    Origins with no reserve or no error take no part.
    """
    live = np.flatnonzero((reserve > 0) & (se > 0))
    se, cv, total_cv = se[live], se[live] / reserve[live], ratio(total_se, reserve.sum())
    slack = 1 + _ROUNDING
    return {
        "cv_falls": live[1:][cv[1:] > cv[:-1] * slack].tolist(),
        "se_rises": live[1:][se[1:] * slack < se[:-1]].tolist(),
        "total_cv_lowest": live[cv * slack < total_cv].tolist(),
        "total_se_highest": live[se > total_se * slack].tolist(),
    }


@dataclass(frozen=True)
class Update:
    credibility: Floats
    expected_ultimate: Floats
    reserve: Floats
    total_se: Floats


def update_prior(prior: Floats, prior_cv: Floats, paid: Floats, developed: Floats, scale: Floats) -> Update:
    """A gamma prior on the expected ultimate, updated by over-dispersed Poisson payments with this scale."""
    shape = 1 / prior_cv**2 + paid / scale
    rate = 1 / (prior_cv**2 * prior) + developed / scale
    reserve = (1 - developed) * shape / rate
    return Update(developed / (scale * rate), shape / rate, reserve, np.sqrt(scale * reserve + reserve**2 / shape))
