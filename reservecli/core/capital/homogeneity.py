"""How far a line that grows by adding insureds is from one that grows by scaling (Mildenhall 2003)."""

from collections.abc import Sequence

import numpy as np

from reservecli.core.arrays import Floats
from reservecli.core.capital.default import log_default_ratio
from reservecli.core.risk.distributions import lognormal_sigma

_STEP = 1e-4


def expected_default(loss: Floats, severity: Sequence[float], contagion: float, capital_ratio: float) -> Floats:
    """Under the shifted lognormal with the three moments of a compound negative binomial of this expected loss."""
    count = loss / severity[0]
    variance = count * severity[1] + contagion * loss**2
    third = count * severity[2] + 3 * contagion * count * severity[1] * loss + 2 * contagion**2 * loss**3
    cv = 2 * np.sinh(np.arcsinh(third / variance**1.5 / 2) / 3)
    mean = np.sqrt(variance) / cv
    return np.asarray(mean * np.exp(log_default_ratio(capital_ratio * loss / mean, lognormal_sigma(cv))))


def average_and_marginal_default(
    loss: Floats, severity: Sequence[float], contagion: float, capital_ratio: float
) -> tuple[Floats, Floats]:
    """Expected default per unit of expected loss, and per extra unit. They are equal for a line that scales."""
    below, at, above = (
        expected_default(loss * scale, severity, contagion, capital_ratio) for scale in (1 - _STEP, 1, 1 + _STEP)
    )
    return at / loss, (above - below) / (2 * _STEP * loss)
