"""Interest rates that start from today's yield curve."""

from dataclasses import dataclass
from math import exp, expm1, sqrt

import numpy as np

from reservecli.core.arrays import Floats
from reservecli.core.dfa.cir import QUARTER
from reservecli.core.dfa.economy import RateModel
from reservecli.core.finance.curves import YieldCurve


@dataclass(frozen=True)
class FittedToCurve:
    """A model whose short rate is shifted by a function of time, so that it opens on a given curve.

    With G(t) = ln P_model(0, t) - ln P_curve(0, t), the yield at time t for maturity m is the model's plus
    (G(t + m) - G(t)) / m. The state is the model's, with a last row for t.
    """

    model: RateModel
    curve: YieldCurve

    def start(self, size: int) -> Floats:
        return np.vstack([self.model.start(size), np.zeros(size)])

    def next_quarter(self, state: Floats, generator: np.random.Generator) -> Floats:
        return np.vstack([self.model.next_quarter(state[:-1], generator), state[-1] + QUARTER])

    def yields(self, state: Floats, maturities: Floats) -> Floats:
        now = state[-1, :1]
        gap_so_far = self._gap(now) if now.any() else 0.0
        shift = (self._gap(now + maturities) - gap_so_far) / maturities
        return np.asarray(self.model.yields(state[:-1], maturities) + shift[:, None])

    def _gap(self, times: Floats) -> Floats:
        own = self.model.yields(self.model.start(1), times)[:, 0]
        return np.asarray(times * (np.log1p(self.curve.spot(times)) - own))


@dataclass(frozen=True)
class NormalRate:
    """dx = -a x dt + s dz from x = 0, where a is `speed` and s `volatility`. Fitted to a curve, it is Hull-White.

    With B(a, m) = (1 - exp(-a m)) / a, -ln P = x B(a, m) - s^2 (m - 2 B(a, m) + B(2a, m)) / (2 a^2).
    Risk has no price, so every bond is expected to earn the short rate.
    """

    speed: float
    volatility: float

    def start(self, size: int) -> Floats:
        return np.zeros((1, size))

    def next_quarter(self, state: Floats, generator: np.random.Generator) -> Floats:
        sd = self.volatility * sqrt(-expm1(-2 * self.speed * QUARTER) / (2 * self.speed))
        return state * exp(-self.speed * QUARTER) + sd * generator.standard_normal(state.shape)

    def yields(self, state: Floats, maturities: Floats) -> Floats:
        loading = _loading(self.speed, maturities)
        variance = (self.volatility / self.speed) ** 2 * (
            maturities - 2 * loading + _loading(2 * self.speed, maturities)
        )
        return np.asarray((loading[:, None] * state - variance[:, None] / 2) / maturities[:, None])


def _loading(speed: float, maturities: Floats) -> Floats:
    return np.asarray(-np.expm1(-speed * maturities) / speed)
