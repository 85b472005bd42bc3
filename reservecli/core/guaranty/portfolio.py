"""The IBNR of a bond insurer, and its two assumptions: the loss ratio and the pattern."""

from dataclasses import dataclass
from math import sqrt
from typing import Literal

import numpy as np

from reservecli.core.arrays import Floats, ratio, straight_line
from reservecli.core.risk.distributions import Distribution, from_moments
from reservecli.core.ultimates.exposure import bornhuetter_ferguson, cape_cod

Method = Literal["bornhuetter_ferguson", "chain_ladder", "expected_loss_ratio", "cape_cod"]


@dataclass(frozen=True)
class Indication:
    ultimate: Floats
    loss_ratio: float
    """The ratio that the method starts from, or NaN."""


def indications(incurred: Floats, premium: Floats, developed: Floats, loss_ratio: float) -> dict[Method, Indication]:
    """`premium` is what has been earned to date. McNichols's Stanard-Buhlmann is the first of these, not the last."""
    own = float(cape_cod(incurred, developed, premium, np.zeros(len(premium))).loss_ratio[0])
    return {
        "bornhuetter_ferguson": Indication(bornhuetter_ferguson(incurred, developed, loss_ratio * premium), loss_ratio),
        "chain_ladder": Indication(ratio(incurred, developed), np.nan),
        "expected_loss_ratio": Indication(loss_ratio * premium, loss_ratio),
        "cape_cod": Indication(bornhuetter_ferguson(incurred, developed, own * premium), own),
    }


def loss_ratio_distribution(premium: Floats, losses: Floats) -> Distribution:
    """A lognormal for the ratio of sums over two or more years, with the standard error of a ratio estimator."""
    mean, years = float(losses.sum() / premium.sum()), len(premium)
    return from_moments(mean, sqrt(years / (years - 1) * ((losses - mean * premium) ** 2).sum()) / premium.sum())


def mixed_schedule(written: Floats, repaid: Floats) -> Floats:
    """The par that an origin repays in each year: the sum over sectors s of written[s] x repaid[s] / sum(repaid[s]).

    `repaid` is sectors by years, on any scale.
    """
    return np.asarray((written[:, None] * repaid / repaid.sum(axis=1, keepdims=True)).sum(axis=0))


def repaid_share(repaid: Floats) -> Floats:
    """The par repaid by the end of each year over all par, which stands for the share of losses that has emerged."""
    cumulative = np.cumsum(repaid)
    return np.asarray(cumulative / cumulative[-1])


def smoothed(developed: Floats) -> Floats | None:
    """An inverse power curve through a yearly pattern, which still ends at final maturity. None if none fits."""
    years, inside = np.arange(1.0, len(developed) + 1), (developed > 0) & (developed < 1)
    if inside.sum() < 2:
        return None
    intercept, slope = straight_line(np.log(years[inside]), np.log(1 / developed[inside] - 1))
    return np.where(developed < 1, 1 / (1 + np.exp(intercept) * years ** min(slope, 0)), 1.0)


def average_life(repaid: Floats, age: int = 0) -> float:
    """The mean years to repayment of the par that is outstanding after `age` years, each repaid at its year's end."""
    left = repaid[age:]
    return float(ratio(np.arange(1, len(left) + 1) @ left, left.sum()))
