"""Scores of one predicted distribution against its outcome, and of many percentiles against the uniform."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reservecli.core.arrays import Floats
from reservecli.core.risk.distributions import Distribution, Sample

_POINTS = 4_000
"""Equally likely amounts that stand for a distribution that is not a sample."""
_KS_AT_5_PERCENT = 1.36


def _levels(size: int) -> Floats:
    return (np.arange(size) + 0.5) / size


def percentile(distribution: Distribution, outcome: float) -> float:
    """The probability of a lower outcome, plus half that of the same one."""
    return float(distribution.cdf([np.nextafter(outcome, -np.inf), outcome]).mean())


def crps(distribution: Distribution, outcome: float) -> float:
    """The continuous ranked probability score, E|X - outcome| - E|X - X'| / 2, as twice the mean quantile loss."""
    amounts = distribution.ordered if isinstance(distribution, Sample) else distribution.quantile(_levels(_POINTS))
    return float(2 * np.mean(((outcome < amounts) - _levels(len(amounts))) * (amounts - outcome)))


def mixture(parts: Sequence[Distribution]) -> Sample:
    """Each part with the same probability."""
    return Sample(np.concatenate([part.quantile(_levels(_POINTS)) for part in parts]))


@dataclass(frozen=True)
class Calibration:
    coverage_50: float
    coverage_90: float
    coverage_99: float
    below_5: float
    above_95: float
    ks: float
    """The Kolmogorov-Smirnov distance from the uniform."""
    ks_critical: float


def calibration(percentiles: Floats) -> Calibration:
    """Of n sorted percentiles p_i, KS = max |p_i - (i - 1/2) / n| + 1 / (2 n). Its limit at 5% is 1.36 / sqrt(n)."""
    ordered = np.sort(percentiles)
    size = len(percentiles)

    def within(low: float, high: float) -> float:
        return float(np.mean((ordered >= low) & (ordered <= high)))

    return Calibration(
        within(0.25, 0.75),
        within(0.05, 0.95),
        within(0.005, 0.995),
        float(np.mean(ordered < 0.05)),
        float(np.mean(ordered > 0.95)),
        float(np.abs(ordered - _levels(size)).max() + 0.5 / size),
        _KS_AT_5_PERCENT / float(np.sqrt(size)),
    )
