"""Curves for the size of one claim, and their probabilities on a grid."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from reservecli.core.arrays import Floats, remaining
from reservecli.core.risk.distributions import Discrete, Lognormal, normal_cdf
from reservecli.core.risk.layers import layer_loss

Grid = Literal["mean_preserving", "round", "round_no_zero"]

_MOST_DECIMALS = 9


class Severity(ABC):
    @abstractmethod
    def survival(self, amounts: ArrayLike) -> Floats:
        """The probability of a claim above each amount."""

    @abstractmethod
    def layer_means(self, edges: Floats) -> Floats:
        """A claim's expected loss between each amount and the next."""

    @abstractmethod
    def second_moment(self, attachment: float, limit: float) -> float:
        """The expected square of a claim's loss in a layer."""

    def reaches(self, amount: float) -> float:
        """The probability of a claim of this amount or more."""
        return float(self.survival(amount))

    def exact_steps(self, attachment: float, limit: float) -> int | None:
        """The fewest equal steps of the limit on which every claim's loss in the layer lies, if there are any."""
        return None

    def layer_mean(self, attachment: float, limit: float) -> float:
        return float(self.layer_means(np.array([attachment, attachment + limit]))[0])

    def masses(self, attachment: float, limit: float, points: int, grid: Grid = "mean_preserving") -> Floats:
        """The chances that a claim above the attachment costs the layer 0, 1, ... `points` equal steps."""
        edges, step = attachment + np.linspace(0, limit, points + 1), limit / points
        above = self.layer_means(edges) / step if grid == "mean_preserving" else self.survival(edges[1:] - step / 2)
        # Rounding must not make a probability negative.
        above = np.minimum.accumulate(np.clip(above / self.survival(attachment), 0, 1))
        if grid == "round_no_zero":
            above[0] = 1
        return -np.diff(above, prepend=1.0, append=0.0)


@dataclass(frozen=True)
class TruncatedPareto(Severity):
    """Defined from `threshold` up. Schumi's Q, B, T and P are `shape`, `scale`, `threshold` and `share_below`."""

    shape: float
    scale: float
    threshold: float = 0.0
    share_below: float = 0.0

    def survival(self, amounts: ArrayLike) -> Floats:
        shifted = self.scale + np.asarray(amounts, dtype=float)
        return np.asarray((1 - self.share_below) * ((self.scale + self.threshold) / shifted) ** self.shape)

    def layer_means(self, edges: Floats) -> Floats:
        start = self.scale + edges[:-1]
        return np.asarray(self.survival(edges[:-1]) * start * _power_integral(1 - self.shape, np.diff(edges) / start))

    def second_moment(self, attachment: float, limit: float) -> float:
        start = self.scale + attachment
        area = _power_integral(2 - self.shape, limit / start) - _power_integral(1 - self.shape, limit / start)
        return float(2 * self.survival(attachment) * start**2 * area)


def _power_integral(power: float, width: ArrayLike) -> Floats:
    """The integral of x^(power - 1) from 1 to 1 + width."""
    logs = np.log1p(width)
    return np.asarray(np.expm1(power * logs) / power if power else logs)


@dataclass(frozen=True)
class LognormalSeverity(Severity):
    curve: Lognormal

    def _beyond(self, amounts: ArrayLike, power: int) -> Floats:
        """The share of the moment of this power that comes from claims above each amount."""
        sigma = self.curve.sigma
        with np.errstate(divide="ignore"):
            return normal_cdf((power - 0.5) * sigma - np.log(np.divide(amounts, self.curve.mean)) / sigma)

    def survival(self, amounts: ArrayLike) -> Floats:
        return self._beyond(amounts, 0)

    def layer_means(self, edges: Floats) -> Floats:
        return -np.diff(self.curve.excess(edges))

    def second_moment(self, attachment: float, limit: float) -> float:
        ends, mean = [attachment, attachment + limit], self.curve.mean
        count, amount, square = (-float(np.diff(self._beyond(ends, power))[0]) for power in range(3))
        inside = (mean**2 + self.curve.sd**2) * square - 2 * attachment * mean * amount + attachment**2 * count
        return inside + limit**2 * self.reaches(attachment + limit)


@dataclass(frozen=True)
class TabulatedSeverity(Severity):
    sizes: Discrete

    @cached_property
    def _tails(self) -> tuple[Floats, Floats]:
        """The probability and the expected amount from each size up, summed from the top to keep small ones exact."""
        chances, amounts = (np.append(self.sizes.probabilities * by, 0.0) for by in (1, self.sizes.values))
        return remaining(chances), remaining(amounts)

    def survival(self, amounts: ArrayLike) -> Floats:
        return np.asarray(self._tails[0][np.searchsorted(self.sizes.values, np.asarray(amounts), side="right")])

    def reaches(self, amount: float) -> float:
        return float(self._tails[0][np.searchsorted(self.sizes.values, amount)])

    def layer_means(self, edges: Floats) -> Floats:
        place = np.searchsorted(self.sizes.values, edges, side="right")
        return -np.diff(self._tails[1][place] - edges * self._tails[0][place])

    def second_moment(self, attachment: float, limit: float) -> float:
        return float(layer_loss(self.sizes.values, attachment, limit) ** 2 @ self.sizes.probabilities)

    def exact_steps(self, attachment: float, limit: float) -> int | None:
        """The limit over the greatest common divisor of itself and the losses, if they have few decimals."""
        losses = np.append(layer_loss(self.sizes.values[self.sizes.probabilities > 0], attachment, limit), limit)
        for decimals in range(_MOST_DECIMALS + 1):
            scaled = losses * 10**decimals
            whole = np.rint(scaled)
            if 1 <= whole[-1] <= 2**53 and np.allclose(scaled, whole, rtol=0, atol=1e-12 * scaled[-1]):
                return int(whole[-1]) // int(np.gcd.reduce(whole.astype(np.int64)))
        return None


def lognormal_severity(mean: float, cv: float) -> Severity:
    if cv < 1e-6:
        return TabulatedSeverity(Discrete(np.array([mean]), np.ones(1)))
    return LognormalSeverity(Lognormal(mean, cv * mean))
