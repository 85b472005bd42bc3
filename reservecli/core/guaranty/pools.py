"""The development of insured loan pools, and their protection against what is yet to be lost."""

from dataclasses import dataclass

import numpy as np

from reservecli.core.arrays import Bools, Floats, Ints, ratio, straight_line
from reservecli.core.development.link_ratios import pair_weights


def link_averages(values: Floats, par: Floats) -> tuple[Ints, dict[str, Floats]]:
    """The number of link ratios in each step, and their averages. `values` are shares of par, pools by ages."""
    used = (values[:, :-1] > 0) & ~np.isnan(values[:, 1:])
    start, end = np.where(used, values[:, :-1], 0), np.where(used, values[:, 1:], 0)
    simple, volume = (pair_weights(start, np.array(alpha)) for alpha in (0, 1))
    weights = {"simple": simple, "volume": volume, "par_weighted": simple * par[:, None]}
    return used.sum(axis=0), {k: ratio((w * end).sum(axis=0), (w * start).sum(axis=0)) for k, w in weights.items()}


@dataclass(frozen=True)
class Curve:
    """ln(factor) = scale x age^power for a step of `months`: not the inverse power curve, which is of factor - 1."""

    scale: float
    power: float
    months: int

    def factors(self, ages: Ints) -> Floats:
        """From each age to the next."""
        return np.asarray(np.exp(self.scale * ages[:-1] ** self.power * np.diff(ages) / self.months))

    def tail(self, first_age: int, last_age: int) -> float:
        return float(self.factors(np.append(np.arange(first_age, last_age, self.months), last_age)).prod())


def fit_curve(ages: Ints, factors: Floats, first_age: int) -> Curve | None:
    """None unless two or more factors from `first_age` on are above 1, and they fall with age."""
    used = (ages[:-1] >= first_age) & (factors > 1)
    if used.sum() < 2:
        return None
    steps = np.diff(ages)
    intercept, power = straight_line(np.log(ages[:-1][used]), np.log(np.log(factors[used]) * steps[-1] / steps[used]))
    return Curve(float(np.exp(intercept)), power, int(steps[-1])) if power < 0 else None


@dataclass(frozen=True)
class Coverage:
    """Shares are of a pool's unamortised balance."""

    future_loss: Floats
    breakeven: Floats
    par: Floats

    @property
    def at_risk(self) -> Bools:
        return self.future_loss > 1e-12

    @property
    def multiple(self) -> Floats:
        return ratio(self.breakeven, np.where(self.at_risk, self.future_loss, 0))

    @property
    def par_weighted(self) -> float:
        return float(ratio((self.par * self.multiple)[self.at_risk].sum(), self.par[self.at_risk].sum()))

    @property
    def pooled(self) -> float:
        """The multiple if each pool's protection stood behind all of them."""
        par = self.par * self.at_risk
        return float(ratio(par @ self.breakeven, par @ self.future_loss))
