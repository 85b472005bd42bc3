"""Ultimate losses before the loss-sensitive features."""

from typing import Literal, get_args

import numpy as np

from reservecli.core.arrays import Floats, Ints, ratio
from reservecli.core.ultimates.exposure import bornhuetter_ferguson

Method = Literal[
    "expected_loss_ratio",
    "incurred_bornhuetter_ferguson",
    "paid_bornhuetter_ferguson",
    "incurred_chain_ladder",
    "paid_chain_ladder",
    "expected_then_bornhuetter_ferguson",
    "collared_chain_ladder",
]
METHODS: tuple[str, ...] = get_args(Method)


def indications(
    expected: Floats, incurred: Floats, paid: Floats, lags: tuple[Floats, Floats], threshold: float, band: float
) -> Floats:
    """`METHODS` by units, from the incurred and the paid lags. A lag is the share developed.

    Bornhuetter-Ferguson is amount + expected * (1 - lag). A chain ladder is amount / lag, or NaN at a lag of zero.
    """
    incurred_lag, paid_lag = lags
    blended = bornhuetter_ferguson(incurred, incurred_lag, expected, guarded=False)
    paid_blended = bornhuetter_ferguson(paid, paid_lag, expected, guarded=False)
    nothing = (expected == 0) & (incurred == 0) & (paid == 0)
    developed = np.where(nothing, 0.0, ratio(incurred, incurred_lag))
    paid_developed = np.where(nothing, 0.0, ratio(paid, paid_lag))
    collar = band * np.abs(blended)
    collared = np.where(incurred_lag > 0, np.clip(developed, blended - collar, blended + collar), blended)
    waiting = np.where(incurred_lag < threshold - 1e-12, expected, blended)
    return np.array([expected, blended, paid_blended, developed, paid_developed, waiting, collared])


def select(ultimates: Floats, methods: Ints) -> tuple[Floats, Ints]:
    """Each unit's ultimate, and the method used: a chain ladder with no figure gives way to Bornhuetter-Ferguson."""
    units = np.arange(len(methods))
    fallback = np.where(
        methods == METHODS.index("paid_chain_ladder"),
        METHODS.index("paid_bornhuetter_ferguson"),
        METHODS.index("incurred_bornhuetter_ferguson"),
    )
    used = np.where(np.isnan(ultimates[methods, units]), fallback, methods)
    return ultimates[used, units], used
