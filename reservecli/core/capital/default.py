"""The default put of a company whose ratio of assets to losses is lognormal (Myers and Read 2001)."""

import numpy as np
from numpy.typing import ArrayLike

from reservecli.core.arrays import Floats


def default_score(capital_ratio: ArrayLike, volatility: ArrayLike) -> Floats:
    """The y of Venter (2003)."""
    return np.asarray(-np.log1p(capital_ratio) / np.asarray(volatility) - np.asarray(volatility) / 2)


def log_default_ratio(capital_ratio: ArrayLike, volatility: ArrayLike) -> Floats:
    """ln of expected default over expected loss, N(y + v) - (1 + c) N(y), which underflows for a sound company."""
    from scipy.special import log_ndtr

    score = default_score(capital_ratio, volatility)
    first = log_ndtr(score + np.asarray(volatility))
    with np.errstate(divide="ignore"):
        return np.asarray(first + np.log(-np.expm1(np.minimum(np.log1p(capital_ratio) + log_ndtr(score) - first, 0))))


def solve_capital_ratio(log_default: float, volatility: ArrayLike) -> Floats:
    """At each volatility v, the capital ratio c for which `log_default_ratio(c, v)` is `log_default`."""
    from scipy.optimize.elementwise import find_root
    from scipy.special import ndtri_exp

    def excess_default(log_assets: Floats, volatilities: Floats) -> Floats:
        return log_default_ratio(np.expm1(log_assets), volatilities) - log_default

    volatilities = np.asarray(volatility, dtype=float)
    # The default ratio is at least -c and at most N(y + v), which brackets ln(1 + c).
    low = np.full(volatilities.shape, np.log1p(-np.exp(log_default)))
    high = np.maximum(volatilities * (volatilities / 2 - ndtri_exp(log_default)), low)
    with np.errstate(all="ignore"):
        root = find_root(excess_default, (low, high), args=(volatilities,), tolerances={"xatol": 1e-18})
        # With next to no volatility the root is an end of the bracket, which rounding may put just outside it.
        nearer_end = np.where(excess_default(low, volatilities) > 0, high, low)
    return np.asarray(np.expm1(np.where(root.success, root.x, nearer_end)))
