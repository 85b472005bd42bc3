"""The development of insured loan pools, and their protection against what is yet to be lost."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from reservecli.core.arrays import Bools, Floats, Ints, ratio, straight_line
from reservecli.core.development.link_ratios import pair_weights
from reservecli.core.ultimates.exposure import bornhuetter_ferguson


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
class Selection:
    """Ages are in months."""

    average: str
    selected: Mapping[int, float]
    first_age: int | None
    """Where the fit of the curve starts. With None, it leaves out the first step."""
    last_age: int | None
    """Where the curve's tail ends."""
    tail: float | None


@dataclass(frozen=True)
class PoolFactors:
    counts: Ints
    averages: Mapping[str, Floats]
    """By step: those of `link_averages`, and `fitted`."""
    has_curve: bool
    fitted_tail: float
    sources: list[str]
    selected: Floats
    """By step, and then the tail. NaN where the data gives none."""

    @property
    def cumulative(self) -> Floats:
        """From each age to ultimate."""
        return np.asarray(np.cumprod(self.selected[::-1])[::-1], dtype=np.float64)


def select_factors(values: Floats, par: Floats, ages: Ints, selection: Selection) -> PoolFactors:
    """Each step takes its selected factor, or else the chosen average. The tail is the given one, the curve's or 1.

    `values` are shares of par, pools by ages. The curve is fitted to the par-weighted averages, as McNichols's is.
    """
    counts, averages = link_averages(values, par)
    first_age = selection.first_age or int(ages[0]) + 1
    curve = fit_curve(ages, averages["par_weighted"], first_age)
    averages["fitted"] = np.full(len(counts), np.nan)
    fitted_tail = np.nan
    if curve:
        averages["fitted"] = np.where(ages[:-1] >= first_age, curve.factors(ages), np.nan)
    if curve and selection.last_age:
        fitted_tail = curve.tail(int(ages[-1]), selection.last_age)

    sources = []
    factors = []
    for step, age in enumerate(ages[:-1].tolist()):
        source = selection.average
        if age in selection.selected:
            source = "selected"
        elif source == "fitted" and age < first_age:
            # Run backwards, the curve climbs far above the link ratios that were left out of its fit.
            source = "par_weighted"
        sources.append(source)
        factors.append(selection.selected[age] if source == "selected" else averages[source][step])
    tail = selection.tail or (fitted_tail if selection.last_age else 1.0)
    return PoolFactors(counts, averages, curve is not None, fitted_tail, [*sources, "tail"], np.array([*factors, tail]))


@dataclass(frozen=True)
class PoolUltimates:
    """By pool, and as shares of initial par but for `future_amount`."""

    latest: Floats
    developed: Floats
    chain_ladder: Floats
    bornhuetter_ferguson: Floats | None
    ultimate: Floats
    future_amount: Floats


def project_pools(
    latest: Floats, developed: Floats, par: Floats, prior: float | None, is_young: Bools
) -> PoolUltimates:
    """Each pool's ultimate, and what it has yet to lose.

        chain ladder          = latest / developed
        Bornhuetter-Ferguson  = latest + prior x (1 - developed)
        future_amount         = (ultimate - latest) x par

    The ultimate is the chain ladder if there is no prior. With one, it is Bornhuetter-Ferguson for a young pool, and
    the mean of the two for the others. McNichols calls the chain ladder the LDF method.
    """
    chain_ladder = latest / developed
    with_prior = None
    ultimate = chain_ladder
    if prior is not None:
        with_prior = bornhuetter_ferguson(latest, developed, np.full(len(latest), prior))
        ultimate = np.where(is_young, with_prior, (with_prior + chain_ladder) / 2)
    return PoolUltimates(latest, developed, chain_ladder, with_prior, ultimate, (ultimate - latest) * par)


def future_loss(latest: Floats, ultimate: Floats, pool_factor: Floats) -> Floats:
    """(ultimate - latest) / pool_factor: from shares of initial par to a share of the balance that remains."""
    return (ultimate - latest) / pool_factor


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
