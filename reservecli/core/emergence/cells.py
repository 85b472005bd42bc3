"""The increments that every model is fitted to and scored on, and the form of a fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from reservecli.core.arrays import Bools, Floats, Ints
from reservecli.core.development.chain_ladder import fit_chain_ladder
from reservecli.core.development.link_ratios import Selection, select_link_ratios
from reservecli.core.development.pattern import Pattern
from reservecli.core.risk.stub import earned_share_of_future
from reservecli.core.triangles.triangle import Triangle
from reservecli.errors import SegmentError

Direction = Literal["age", "origin", "calendar"]


class NotEstimableError(Exception):
    """A model cannot be fitted to these cells. The text says why, in lower case."""


@dataclass(frozen=True, eq=False)
class Cells:
    """Matrices are the origins in `rows` by `ages`, per unit of exposure. In the paper they are c and q."""

    triangle: Triangle
    rows: Ints
    ages: Ints
    cumulative: Floats
    exposure: Floats
    future: Bools
    rolled: Bools
    """Cells that were not observed, but brought forward from an interim valuation. Projections start from them."""

    @cached_property
    def increments(self) -> Floats:
        return np.diff(self.cumulative, axis=1, prepend=0.0)

    @cached_property
    def previous(self) -> Floats:
        return np.column_stack([np.zeros(len(self.rows)), self.cumulative[:, :-1]])

    @cached_property
    def scored(self) -> Bools:
        """The observed increments after the first age, which the chain ladder does not try to explain."""
        return np.asarray(~np.isnan(self.increments) & ~self.rolled & (self.ages > self.ages[0]))

    @cached_property
    def with_first_age(self) -> Bools:
        return np.asarray(self.scored | (~np.isnan(self.increments) & (self.ages == self.ages[0])))

    @cached_property
    def moments(self) -> Ints:
        return np.asarray(self.triangle.starts[self.rows, None] + self.ages)

    @cached_property
    def plain_pattern(self) -> Pattern:
        return fit_chain_ladder(self.triangle, Selection()).pattern

    @property
    def earned_share(self) -> float:
        """Of what the last origin has to come, the part that its reserve covers."""
        return earned_share_of_future(self.plain_pattern, self.triangle) if self.triangle.earned[-1] < 1 else 1.0

    def in_money(self) -> "Cells":
        return replace(self, cumulative=self.cumulative * self.exposure[:, None], exposure=np.ones(len(self.rows)))


def prepare(triangle: Triangle) -> Cells:
    """Keep the ages of whole periods, and the origins from which there can be emergence."""
    triangle.require_amounts()
    links = select_link_ratios(triangle, Selection())
    ages, values = links.ages, links.values.copy()
    if len(ages) < 3:
        raise SegmentError(f"The business has not developed beyond age {ages[-1]}. The tests need three ages or more.")
    written = np.any(triangle.known & (triangle.values != 0), axis=1)
    exposure = np.ones(len(values)) if triangle.exposure is None else triangle.exposure / triangle.earned
    if (unmeasured := written & ~(exposure > 0)).any():
        raise SegmentError(
            f"Exposure is missing or not above zero for {triangle.name_origins(unmeasured)}. Correct it, or leave "
            "exposure out."
        )
    start = np.minimum(np.searchsorted(ages, triangle.latest_age), len(ages) - 1)
    interim = ages[start] > triangle.latest_age
    rolled = interim[:, None] & (np.arange(len(ages)) == start[:, None])
    if interim.any():
        pattern = fit_chain_ladder(triangle, Selection()).pattern
        values[rolled] = (triangle.latest * pattern.at(ages[start]) / pattern.at(triangle.latest_age))[interim]
    rows = np.flatnonzero((np.cumsum(written) > 0) & (exposure > 0))
    future = np.arange(len(ages)) > start[rows, None]
    cells = Cells(triangle, rows, ages, values[rows] / exposure[rows, None], exposure[rows], future, rolled[rows])
    if not cells.scored.any():
        raise SegmentError("No origin has amounts at two ages in a row, so there is no emergence to test.")
    return cells


@dataclass(frozen=True)
class Parameter:
    name: str
    estimates: Floats
    direction: Direction | None = None
    places: Ints | None = None
    """Ages in months, rows of the triangle, or moments of valuation."""
    se: Floats | None = None


@dataclass(frozen=True)
class Fit:
    expected: Floats
    """In money: the fitted increment of each scored cell and the forecast of each future one. NaN is undetermined."""
    n_params: int | None
    """None for a model that is not scored."""
    parameters: Sequence[Parameter]

    def sse(self, cells: Cells) -> float:
        actual = (cells.increments * cells.exposure[:, None])[cells.scored]
        sse = float(((actual - self.expected[cells.scored]) ** 2).sum())
        # Exact fits must tie, and not be ranked by their rounding errors.
        return 0.0 if sse <= 1e-15 * (actual @ actual) else sse

    def adjusted_sse(self, cells: Cells) -> float:
        freedom = 0 if self.n_params is None else int(cells.scored.sum()) - self.n_params
        return self.sse(cells) / freedom**2 if freedom > 0 else np.nan

    def emergence(self, cells: Cells) -> Floats:
        """What is still to come in each cell, for all the origins of the triangle."""
        rolled = cells.cumulative * cells.exposure[:, None] - cells.triangle.latest[cells.rows, None]
        amounts = np.zeros((len(cells.triangle.origins), len(cells.ages)))
        amounts[cells.rows] = np.where(cells.future, self.expected, np.where(cells.rolled, rolled, 0.0))
        amounts[-1] *= cells.earned_share
        return amounts


def times(first: Floats, second: Floats) -> Floats:
    """A product in which zero times an undetermined figure is zero."""
    return np.where((first == 0) | (second == 0), 0.0, first * second)
