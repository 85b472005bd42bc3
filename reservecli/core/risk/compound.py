"""The distribution of a sum of a random number of claims, by the fast Fourier transform."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, exp, log, log2, sqrt
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from reservecli.core.arrays import Floats
from reservecli.core.risk.convolution import convolve
from reservecli.core.risk.distributions import Discrete, Lognormal
from reservecli.errors import SegmentError

MOST_POINTS = 2**23
"""Each array of this length takes 67 MB."""

Mixing = Literal["inverse_gamma", "gamma", "lognormal"]

_LOG_STEP = 1e-4
"""Neighbouring amounts of a mixed distribution differ by this share."""
_FAR = 1e-13
"""The probability beyond which a tail is left off."""


class GridTooLongError(SegmentError):
    """The total spans more than `MOST_POINTS` steps."""


@dataclass(frozen=True)
class ClaimCount:
    """Poisson when `contagion` is 0, negative binomial above, and binomial with -1/contagion whole trials below."""

    mean: float
    contagion: float = 0.0

    @property
    def variance(self) -> float:
        return self.mean + self.contagion * self.mean**2

    @property
    def panjer(self) -> tuple[float, float]:
        """The a and b of p(k) = (a + b/k) p(k - 1)."""
        spread = self.contagion * self.mean
        return spread / (1 + spread), (self.mean - spread) / (1 + spread)

    @property
    def chance_of_none(self) -> float:
        return exp(self.log_generating(np.array([-1 + 0j]))[0].real)

    def thinned(self, share: float) -> "ClaimCount":
        """The count of those claims that each pass a test with this probability."""
        return ClaimCount(self.mean * share, self.contagion)

    def total_variance(self, mean: float, second_moment: float) -> float:
        """The variance of the sum of claims that have these moments."""
        return self.mean * second_moment + self.contagion * (self.mean * mean) ** 2

    def log_generating(self, less_one: NDArray[np.complex128]) -> NDArray[np.complex128]:
        """The logarithm of the probability generating function at 1 + `less_one`."""
        if abs(self.contagion * self.mean) < 1e-100:
            return self.mean * less_one
        # NumPy's log1p loses the digits of a small complex number.
        from scipy.special import log1p

        logs = log1p(-self.contagion * self.mean * less_one)
        logs.real = np.maximum(logs.real, -1e4)  # A binomial's function has zeros.
        return np.asarray(logs / -self.contagion)


def compound(parts: Sequence[tuple[ClaimCount, Floats]], step: float) -> Discrete:
    """The total of independent groups of claims. Each has a count, and the chances of a claim of 0, 1, 2... steps.

    What lies beyond the end of the transform wraps round to small totals and lowers the mean, so the length is doubled
    until the mean is right.
    """
    mean = variance = 0.0
    for count, masses in parts:
        sizes = np.arange(len(masses), dtype=float)
        first = float(sizes @ masses)
        mean += count.mean * first
        variance += count.total_variance(first, float(sizes**2 @ masses))
    if mean == 0:
        return Discrete(np.zeros(1), np.ones(1))
    # Rounding in a claim's transform is multiplied by the number of claims.
    tolerance = 1e-9 + 1e-14 * sum(count.mean for count, _ in parts)
    reach = max(mean + 8 * sqrt(max(variance, 0)) + 2, *(len(masses) for _, masses in parts))
    size = 2 ** ceil(log2(min(reach, 2 * MOST_POINTS)))
    while size <= MOST_POINTS:
        chances = _invert(parts, size)
        if abs(np.arange(size) @ chances - mean) <= tolerance * mean:
            # The most negative figure shows the size of the rounding, and positive ones as small are rounding too.
            chances[chances <= -2 * min(chances.min(), 0)] = 0
            chances = chances[: np.flatnonzero(chances)[-1] + 1]
            return Discrete(step * np.arange(len(chances), dtype=float), chances / chances.sum())
        size *= 2
    raise GridTooLongError(f"The total needs a grid of more than {MOST_POINTS:,} points.")


def _invert(parts: Sequence[tuple[ClaimCount, Floats]], size: int) -> Floats:
    """The certain part, at zero, stays out of both transforms so that rare claims keep their digits."""
    logs = np.zeros(size // 2 + 1, dtype=complex)
    for count, masses in parts:
        transform = np.fft.rfft(np.append(0.0, masses[1:]), size)
        logs += count.log_generating(transform - transform[0])
    chances = np.fft.irfft(np.expm1(logs), size)
    chances[0] += 1
    return chances


def mixed(total: Discrete, variance: float, family: Mixing) -> Discrete:
    """An amount that is never negative, times an independent factor with mean 1 and this variance.

    A product is a sum of logarithms, so both go on one geometric grid and are convolved. The mean is kept exactly.
    """
    if variance < 1e-12 or total.mean == 0:
        return total
    positive = (total.values > 0) & (total.probabilities > 0)
    values, chances = total.values[positive], total.probabilities[positive]
    some_loss = float(chances.sum())
    first, last = np.searchsorted(np.cumsum(chances), [_FAR * some_loss, (1 - _FAR) * some_loss])
    values, chances = values[first : last + 1], chances[first : last + 1]
    place = np.log(values / values[0]) / _LOG_STEP
    below = place.astype(np.int64)
    amounts = np.bincount(
        np.append(below, below + 1), np.append(below + 1 - place, place - below) * np.tile(chances, 2)
    )
    # The far tail magnifies the transform's rounding, so another size would move the last digits of stored results.
    product = convolve(amounts.astype(float), _factor_masses(variance, family), odd_factors=(1,))
    product *= some_loss / product.sum()
    grid = np.exp(_LOG_STEP * np.arange(len(product)))
    return Discrete(np.append(0.0, grid * total.mean / (grid @ product)), np.append(max(1 - some_loss, 0), product))


def _factor_masses(variance: float, family: Mixing) -> Floats:
    """The factor's probabilities on the geometric grid. Its scale does not matter, since the mean is set afterwards."""
    from scipy import special

    shape = 1 / variance + (2 if family == "inverse_gamma" else 0)
    lognormal = Lognormal(1, sqrt(variance))
    if family == "lognormal":
        low, high = lognormal.quantile([_FAR, 1 - _FAR])
    else:
        high = special.gammainccinv(shape, _FAR)
        low = max(special.gammaincinv(shape, _FAR), 1e-8 * high)
    edges = low * np.exp(_LOG_STEP * np.arange(ceil(log(high / low) / _LOG_STEP) + 1))
    below = lognormal.cdf(edges) if family == "lognormal" else special.gammainc(shape, edges)
    masses = np.diff(below, prepend=0.0)
    return np.asarray(masses[::-1] if family == "inverse_gamma" else masses)


def condensed(total: Discrete, scenarios: int) -> Discrete:
    """At most this many scenarios, each the mean of a band of outcomes. The bands narrow towards both tails."""
    middle = np.clip(np.cumsum(total.probabilities) - total.probabilities / 2, 0, 1)
    band = np.minimum((np.arccos(1 - 2 * middle) / np.pi * scenarios).astype(np.int64), scenarios - 1)
    chances, amounts = np.bincount(band, total.probabilities), np.bincount(band, total.probabilities * total.values)
    filled = chances > 0
    return Discrete(amounts[filled] / chances[filled], chances[filled].astype(float))
