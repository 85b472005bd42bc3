"""Lays a triangle out for the sampler. The level of an origin is Meyers's alpha, and the lag of an age his beta."""

from dataclasses import dataclass, replace

import numpy as np

from reservecli.core.arrays import Bools, Floats, Ints, ratio
from reservecli.core.bayes.kernel import Data
from reservecli.core.bayes.projection import Future
from reservecli.core.development.chain_ladder import ChainLadder, fit_chain_ladder, without_unprecedented_stub
from reservecli.core.development.link_ratios import Selection
from reservecli.core.mack.variance import TailError
from reservecli.core.triangles.triangle import Triangle
from reservecli.errors import SegmentError

VAGUE = 10.0
"""The prior variance of a level or a lag."""
_MEYERS_LOG_LOSS_RATIO = -0.4
_MOST_STEPS = 16
"""A sweep factorises once for each variance step, so the ages of a large triangle share them."""
_LEAST_FREEDOM = 3


@dataclass(frozen=True)
class Prior:
    correlated: bool
    """The correlated-origin model, in place of the changing settlement rate."""
    speed_sd: float
    inflation: float | None
    """About how many times the residuals' variance the posterior variances are. None gives Meyers's priors."""


@dataclass(frozen=True)
class Model:
    guide: ChainLadder
    """It gives the ages, the calendar and the tail. Its factors serve only to interpolate between ages."""
    ages: Ints
    data: Data
    future: Future
    degrees_of_freedom: int
    warnings: tuple[str, ...]
    lends_to_stub: bool = False
    """Whether the draws of the last two origins are needed, for one whose period has not ended."""

    def until(self, ages: Ints) -> "Model":
        """The model with each origin's development stopped at an age."""
        positions = np.minimum(self.future.positions, _positions(self.guide, self.ages, ages))
        return replace(self, future=self.future._replace(positions=positions))


def fit_guide(triangle: Triangle, selection: Selection) -> tuple[ChainLadder, bool]:
    """The chain ladder and True; or where it has no factor for some age, one from the positive cells and False."""
    try:
        return fit_chain_ladder(triangle, selection), True
    except SegmentError:
        triangle.require_amounts()
        start, end = triangle.values[:, :-1], triangle.values[:, 1:]
        both = (start > 0) & (end > 0)
        if not both.any():
            raise SegmentError(_too_few(int((triangle.values > 0).sum()))) from None
        factors = ratio(np.where(both, end, 0).sum(axis=0), np.where(both, start, 0).sum(axis=0), 1.0)
        selected = dict(zip(triangle.ages.tolist(), factors.tolist(), strict=False))
        if triangle.earned[-1] < 1:  # In the first months of a period, no pair means that nothing has developed.
            for age in triangle.ages[:-1][~both.any(axis=0)].tolist():
                if age < triangle.origin_months:
                    del selected[age]
        fit = fit_chain_ladder(without_unprecedented_stub(triangle), Selection(selected=selected, tail=selection.tail))
        return replace(fit, triangle=triangle), False


def build_model(guide: ChainLadder, prior: Prior, tail: TailError) -> Model:
    triangle = guide.triangle
    values, warnings = _whole_periods(guide)
    projected = (triangle.latest > 0) | _yet_to_emerge(triangle, prior)
    positive = (values > 0) & projected[:, None]
    kept = positive.any(axis=0)
    ages, used = guide.links.ages[kept], positive[:, kept]
    freedom = int(used.sum() - used.any(axis=1).sum() - len(ages) + 1)
    if freedom < _LEAST_FREEDOM:
        raise SegmentError(_too_few(int(used.sum())))

    exposed = _exposed(triangle)
    largest = np.where(positive, values, 0).max(axis=1)
    linked = exposed & projected & (prior.inflation is not None)
    chained = linked[1:] & linked[:-1]
    # An origin with no positive amount has only its neighbours to take a level from.
    run = np.concatenate([[0], np.cumsum(~chained)])
    projected &= np.bincount(run, largest)[run] > 0
    offset = np.log(np.where(largest > 0, largest, 1.0))
    if triangle.exposure is not None and (seen := exposed & (largest > 0)).any():
        # Centred on the data, the prior suits exposure in any unit.
        centre = np.log(largest[seen].sum() / triangle.exposure[seen].sum())
        offset[exposed] = np.log(triangle.exposure[exposed]) + (centre if prior.inflation else _MEYERS_LOG_LOSS_RATIO)

    years, loading = (triangle.starts - triangle.starts[used.any(axis=1)][0]) / 12, _loading(len(ages))
    data = Data(
        logs=np.ascontiguousarray(np.where(used, np.log(np.where(used, values[:, kept], 1)) - offset[:, None], 0).T),
        used=np.ascontiguousarray(used.T),
        reach=len(used) - used[::-1].argmax(axis=0),
        years=years,
        loading=loading,
        level_precision=np.where(np.append(False, chained), 0.0, 1 / VAGUE),
        walk_precision=chained / np.diff(years),
        lag_variance=VAGUE,
        speed_sd=float(prior.speed_sd),
        tilt=_tilt(used, freedom, loading.shape[1], prior.inflation),
        correlated=prior.correlated,
    )
    positions = _positions(guide, ages, guide.future_ages(guide.step_months))
    positions[-1] = len(ages)
    future = Future(
        logs=data.logs,
        used=data.used,
        offset=offset,
        years=years,
        latest=np.ascontiguousarray(triangle.latest),
        projected=projected,
        positions=positions,
        next_year=12 // guide.step_months,
        tail=float(guide.tail.factor),
        tail_se=float(tail.se),
        tail_sigma=float(tail.sigma),
        tail_alpha=float(tail.alpha),
        correlated=prior.correlated,
    )
    warnings += _left_out(triangle, projected, exposed, int(ages[-1]))
    return Model(guide, ages, data, future, freedom, tuple(warnings))


def _too_few(cells: int) -> str:
    return (
        f"It has {cells} positive amounts that the model can use, which leaves too few to measure their scatter. It "
        "needs at least a triangle of four origins and four ages. Combine this segment with others, or use a method "
        "built on exposure, such as Cape Cod."
    )


def _whole_periods(guide: ChainLadder) -> tuple[Floats, list[str]]:
    """The cells at whole ages. A later amount between two of them replaces the one before it, restated to that age."""
    triangle, ages, values = guide.triangle, guide.links.ages, guide.links.values.copy()
    between = ~np.isin(triangle.latest_age, ages) & (triangle.latest_age < ages[-1]) & (triangle.latest > 0)
    if not between.any():
        return values, []
    rows = np.flatnonzero(between)
    columns = np.maximum(np.searchsorted(ages, triangle.latest_age[rows]) - 1, 0)
    values[rows, columns] = guide.expected[rows, columns]
    return values, [
        f"The latest amount of {triangle.name_origins(between)} falls between whole ages. It is restated to one with "
        "the chain ladder's pattern, and the error of doing so is not counted."
    ]


def _exposed(triangle: Triangle) -> Bools:
    """Origins whose exposure can be used. That of a period still under way may cover only part of it."""
    if triangle.exposure is None:
        return np.zeros(len(triangle.origins), dtype=bool)
    return np.asarray((triangle.exposure > 0) & (triangle.latest_age >= triangle.origin_months))


def _yet_to_emerge(triangle: Triangle, prior: Prior) -> Bools:
    """Origins so young that nothing to date is no sign of nothing to come, as older origins show."""
    blank_then = (triangle.values <= 0) & (triangle.latest > 0)[:, None]
    early = triangle.latest_age <= triangle.ages[blank_then.any(axis=0)].max(initial=triangle.origin_months)
    has_level = (triangle.values > 0).any(axis=1) | (_exposed(triangle) & (prior.inflation is not None))
    return np.asarray(early & has_level)


def _loading(ages: int) -> Floats:
    """Each age's variance is the sum of the steps from it on. Shared steps are closest together at the early ages."""
    steps = min(ages, _MOST_STEPS)
    knots = np.arange(steps) + (ages - steps) * np.linspace(0, 1, steps) ** 2
    falling = np.clip((knots[1:] - np.arange(ages)[:, None]) / np.diff(knots), 0, 1)
    return np.hstack([falling, np.ones((ages, 1))])


def _tilt(used: Bools, freedom: int, steps: int, inflation: float | None) -> Floats:
    """Makes the prior inflate the variances by the same factor whatever the size of the triangle.

    Scaling all variances by s scales the likelihood by s ** (-freedom / 2) and the volume of uniform steps by
    s ** steps, which inflates them by 1 / (1 - 2 steps / freedom): 2.25 for ten ages, and without limit for seven or
    fewer. The power that gives `inflation` instead is shared among the ages by their cells.
    """
    spare = used.sum(axis=0) - 1.0
    power = 0.0 if inflation is None else freedom / 2 * (1 - 1 / inflation) - steps
    return np.asarray(power * spare / spare.sum())


def _positions(guide: ChainLadder, ages: Ints, wanted: Ints) -> Floats:
    last, oldest = len(ages) - 1, guide.links.ages[-1:]
    points = np.concatenate([[0], ages, oldest[oldest > ages[-1]], guide.tail.ages])
    places = np.concatenate([np.arange(-1, last + 1), [last] * int(oldest[0] > ages[-1]), last + guide.tail.emerged])
    return np.ascontiguousarray(np.interp(wanted, points, places))


def _left_out(triangle: Triangle, projected: Bools, exposed: Bools, last_age: int) -> list[str]:
    found = []
    if (no_log := (triangle.values <= 0) & projected[:, None]).any():
        found.append(
            f"An amount of zero or less has no logarithm, so it is left out: {triangle.cells(no_log)}. The model sees "
            "only the amounts that were positive, which can bias it."
        )
    if (borrowed := projected & ~(triangle.values > 0).any(axis=1)).any():
        found.append(
            f"Origin {triangle.name_origins(borrowed)} has no positive amount yet, so its ultimate comes from its "
            "exposure and the loss ratios of the origins beside it."
        )
    if not projected.all():
        found.append(
            f"The latest amount is zero or less for {triangle.name_origins(~projected)}, so it is left out with a "
            "reserve of zero. If more is expected, use a method built on exposure, such as Cape Cod."
        )
    if triangle.exposure is not None and (unexposed := projected & ~exposed).any():
        found.append(
            f"Origin {triangle.name_origins(unexposed)} has no positive exposure for a whole period, so its level has "
            "a vague prior."
        )
    if (~projected & (triangle.latest_age > triangle.latest_age[projected].max())).any():
        found.append(f"No development is observed after age {last_age}. Set development.tail if there is some.")
    return found
