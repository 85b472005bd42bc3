"""Quantiles of all combinations without listing them.

The calculation runs on a grid twice, once rounding every amount down and once up. Each combination's reserve lies
between its two rounded values, so the two distributions enclose the true one with no random numbers.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import ceil, log2

import numpy as np
from numpy.typing import ArrayLike

from reservecli.core.arrays import Floats, Ints
from reservecli.core.ranges.combinations import Combinations, Moments
from reservecli.core.risk.convolution import convolve
from reservecli.core.risk.distributions import Discrete

MOST_LISTED = 1_000_000
MOST_POINTS = 2**22
_MOST_WORK = 2**25
"""Grid points times independent parts, beyond which the grid is not refined unasked."""
TARGET_ERROR = 0.01
"""As a share of the standard deviation."""
_SUMMARY_POINTS = 20_000

Path = list[tuple[float, Floats]]


@dataclass(frozen=True)
class Enclosed:
    """Two distributions with the true one between them. They are the same one when it is known exactly."""

    down: Discrete
    up: Discrete
    moments: Moments
    reach: float = np.inf
    """Beyond this amount the two are far apart."""

    def quantile(self, levels: ArrayLike) -> tuple[Floats, Floats]:
        """The quantiles, and the most by which each can be out."""
        low, high = self.down.quantile(levels), self.up.quantile(levels)
        return (low + high) / 2, (high - low) / 2

    def cdf(self, amounts: ArrayLike) -> tuple[Floats, Floats]:
        """The cumulative probabilities, and the most by which each can be out."""
        low, high = self.up.cdf(amounts), self.down.cdf(amounts)
        return (low + high) / 2, np.abs(high - low) / 2

    def summary(self) -> Discrete:
        """One distribution, small enough to keep for every segment, with exactly the true mean."""
        if self.down is self.up and len(self.down.values) <= _SUMMARY_POINTS:
            return self.down
        levels = (np.arange(_SUMMARY_POINTS) + 0.5) / _SUMMARY_POINTS
        values, mean = self.quantile(levels)[0], self.moments.mean
        if (beyond := self.up.quantile(levels) > self.reach).any():
            missing = (mean * len(values) - values[~beyond].sum()) / beyond.sum()
            values[beyond] = np.clip(missing, values[~beyond].max(initial=self.moments.least), self.moments.most)
        return Discrete(values + mean - values.mean(), np.full(len(values), 1 / len(values)))


def enclose(combinations: Combinations, levels: Sequence[float], points: int) -> Enclosed:
    """List the combinations if they are few. Otherwise refine the grid until the quantiles at `levels` are close."""
    moments = combinations.moments
    if moments.constant or combinations.count <= MOST_LISTED:
        values = np.array([moments.mean]) if moments.constant else combinations.listed()
        exact = Discrete(values, np.full(len(values), 1 / len(values)))
        return Enclosed(exact, exact, moments)
    most = max(points, min(MOST_POINTS, _MOST_WORK // len(combinations.paths)))
    while True:
        found = on_grid(combinations, max(levels), points)
        excess = found.quantile(levels)[1].max() / (TARGET_ERROR * moments.sd)
        if excess <= 1 or points >= most:
            return found
        points = min(most, points * 2 ** min(3, ceil(log2(excess))))


def on_grid(combinations: Combinations, highest_level: float, points: int) -> Enclosed:
    moments, paths = combinations.moments, combinations.paths
    if combinations.shared:
        down, up = (_shared(paths[0], points, upward) for upward in (False, True))
        down, up = (Discrete(one.values + combinations.offset, one.probabilities) for one in (down, up))
        return Enclosed(down, up, moments)
    log_step = max(sum(np.log(column.max() / column.min()) for _, column in path) for path in paths) / points
    products = _Products(log_step)
    return _add(lambda row, upward: products.of(paths[row], upward), len(paths), moments, highest_level, points)


def add_independent(parts: Sequence[Discrete], highest_level: float, points: int) -> Enclosed:
    """The sum of independent distributions."""
    figures = [(p.mean, p.sd**2, (p.values - p.mean) ** 3 @ p.probabilities, p.values[0], p.values[-1]) for p in parts]
    moments = Moments(*np.array(figures).sum(axis=0).tolist())
    if moments.constant:
        certain = Discrete(np.array([moments.mean]), np.ones(1))
        return Enclosed(certain, certain, moments)

    def above_least(row: int, _: bool) -> tuple[Floats, Floats]:
        return parts[row].values - parts[row].values[0], parts[row].probabilities

    return _add(above_least, len(parts), moments, highest_level, points)


def pool(parts: Sequence[Enclosed], weights: Floats, moments: Moments) -> Enclosed:
    """The weighted average of cumulative distributions."""
    if len(parts) == 1:
        return parts[0]

    def mix(sides: list[Discrete]) -> Discrete:
        values = np.concatenate([side.values for side in sides])
        probabilities = np.concatenate([w * side.probabilities for w, side in zip(weights, sides, strict=True)])
        order = np.argsort(values, kind="stable")
        return Discrete(values[order], probabilities[order])

    down = mix([part.down for part in parts])
    up = down if all(part.down is part.up for part in parts) else mix([part.up for part in parts])
    return Enclosed(down, up, moments, max(part.reach for part in parts))


def _round(values: Floats, upward: bool) -> Ints:
    return np.asarray((np.ceil if upward else np.floor)(np.maximum(values, 0)), dtype=np.int64)


class _Products:
    """The distribution of each origin's product of picks, on a grid of logarithms."""

    def __init__(self, log_step: float) -> None:
        self.log_step = log_step
        self.last: tuple[list[tuple[bool, int]], Floats] = ([], np.ones(1))

    def of(self, path: Path, upward: bool) -> tuple[Floats, Floats]:
        """An origin's amounts above its least, and their probabilities."""
        amount, columns = path[0][0], [column for _, column in reversed(path)]
        rising = upward == (amount > 0)
        # An origin usually has the columns of the one before it and one more, so it can start from that one's result.
        key = [(rising, id(column)) for column in columns]
        done, probabilities = self.last if key[: len(self.last[0])] == self.last[0] else ([], np.ones(1))
        for column in columns[len(done) :]:
            shifts = _round(np.log(column / column.min()) / self.log_step, rising)
            spread = np.zeros(len(probabilities) + shifts.max())
            for shift in shifts.tolist():
                spread[shift : shift + len(probabilities)] += probabilities
            probabilities = spread / len(column)
        self.last = key, probabilities
        least, most = (np.prod([end(column) for column in columns]) for end in (np.min, np.max))
        product = np.minimum(least * np.exp(self.log_step * np.arange(len(probabilities))), most)
        return amount * (product - (least if amount > 0 else most)), probabilities


def _add(
    part: Callable[[int, bool], tuple[Floats, Floats]], parts: int, moments: Moments, level: float, points: int
) -> Enclosed:
    """Convolve independent parts. Each is given as amounts above its least, with their probabilities."""
    level = max(level, 0.5)
    # By Cantelli's inequality the highest quantile that is wanted is no more than this.
    cap = min(moments.most, moments.mean + moments.sd * np.sqrt(level / (1 - level)))
    step, kept = (cap - moments.least) / points, points + points // 8 + parts
    values = np.minimum(moments.least + step * np.arange(kept + 1), moments.most)
    sides = []
    for upward in (False, True):
        total = np.ones(1)
        for row in range(parts):
            amounts, probabilities = part(row, upward)
            places = _round(np.minimum(amounts / step, kept), upward)
            own = np.asarray(np.bincount(places, probabilities)[:kept], dtype=float)
            # No amount is negative, so dropping those beyond the grid leaves the probabilities on it exact.
            total = total * own if 1 in (len(total), len(own)) else convolve(total, own)[:kept]
        total = np.pad(total, (0, kept - len(total)))
        last = moments.most if upward else values[-1]
        sides.append(Discrete(np.append(values[:-1], last), np.append(total, max(0.0, 1 - total.sum()))))
    return Enclosed(sides[0], sides[1], moments, float(values[-1]))


def _shared(path: Path, points: int, upward: bool) -> Discrete:
    """With one pick for all origins the running total is one variable, put back on an even grid after each age."""
    values, probabilities = np.zeros(1), np.ones(1)
    for added, column in path:
        values = values + added
        ends = np.outer(values[[0, -1]], column)
        least, step = ends.min(), np.ptp(ends) / points
        if len(column) == 1 or step == 0:
            values = values * column[0]
            continue
        places = (np.minimum(_round((values * pick - least) / step, upward), points) for pick in column)
        spread = sum((np.bincount(place, probabilities, points + 1) for place in places), np.zeros(points + 1))
        values, probabilities = least + step * np.arange(points + 1), spread / len(column)
    return Discrete(values, probabilities)
