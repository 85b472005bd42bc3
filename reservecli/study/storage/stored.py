"""Reads the estimates that `basis` wrote."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from reservecli.core.development.pattern import Pattern
from reservecli.core.movement.component import Component
from reservecli.core.movement.position import Position
from reservecli.core.triangles.triangle import Triangle
from reservecli.errors import InputError, listing
from reservecli.inputs.table import simplify
from reservecli.results import Key
from reservecli.study.storage.basis import BASIS
from reservecli.study.storage.record import Record, Stored, checked
from reservecli.study.storage.tables import read_output

T = TypeVar("T")
Month = Annotated[str, Field(pattern=r"^[0-9]{4}-(0[1-9]|1[0-2])$")]
Numbers = list[float | None]
_MOST_CELLS = 10_000_000


def _month(text: str) -> int:
    return 12 * int(text[:4]) + int(text[5:]) - 1


def _require(condition: object, problem: str) -> None:
    if not condition:
        raise ValueError(problem)


def _ascending(items: list[Any]) -> bool:
    return bool(items) and all(one < other for one, other in pairwise(items))


class _Triangle(Stored):
    valuation: Month
    origin_months: Annotated[int, Field(ge=1, le=1200)]
    origins: list[int | str]
    starts: list[Month]
    ages: list[Annotated[int, Field(ge=0, le=1_000_000)]]
    values: list[Numbers]
    exposure: Numbers | None = None
    earned_only: bool = False
    finer: "_Triangle | None" = None

    @model_validator(mode="after")
    def _sound(self) -> Self:
        _require(_ascending(self.starts) and _ascending(self.ages), "starts and ages must ascend")
        _require(len(self.starts) * len(self.ages) <= _MOST_CELLS, "it has too many cells")
        lengths = {len(self.origins), len(self.values), len(self.starts if self.exposure is None else self.exposure)}
        _require(lengths == {len(self.starts)}, "its lists differ in length")
        fitting = all(0 < len(row) <= len(self.ages) and row[-1] is not None for row in self.values)
        _require(fitting, "each row must end with an amount at one of the ages")
        return self

    def build(self) -> Triangle:
        values = np.array([row + [None] * (len(self.ages) - len(row)) for row in self.values], dtype=float)
        starts, ages = np.array([_month(text) for text in self.starts]), np.array(self.ages)
        exposure = None if self.exposure is None else np.array(self.exposure, dtype=float)
        valuation = _month(self.valuation) + 1
        triangle = Triangle(values, tuple(self.origins), starts, ages, self.origin_months, valuation, exposure)
        return replace(triangle, earned_only=self.earned_only, finer=self.finer.build() if self.finer else None)


class _Pattern(Stored):
    ages: list[float]
    developed: Numbers
    tail_age: float | None = None
    assumed: tuple[int, ...] = ()

    @model_validator(mode="after")
    def _sound(self) -> Self:
        _require(_ascending(self.ages) and len(self.ages) == len(self.developed), "it needs a share at each rising age")
        return self

    def build(self, triangle: _Triangle) -> Pattern:
        tail_age = max(self.tail_age or triangle.ages[-1], self.ages[0])
        developed = np.array(self.developed, dtype=float)
        return Pattern(np.array(self.ages), developed, triangle.origin_months, tail_age, self.assumed)


class _Component(Stored):
    weight: float | Numbers
    pattern: _Pattern | None = None
    prior: float | Numbers | None = None
    iterations: Annotated[int, Field(ge=0, le=10_000)] = 1
    on_exposure: bool = True
    incurred: bool = False
    earned_only: bool = False
    method: str = ""

    def build(self, main: Pattern, triangle: _Triangle) -> Component:
        pattern = self.pattern.build(triangle) if self.pattern else main
        prior = None if self.prior is None else np.array(self.prior, dtype=float)
        weight = np.array(self.weight, dtype=float)
        return Component(
            pattern, weight, prior, self.iterations, self.on_exposure, self.incurred, self.earned_only, self.method
        )


class _Estimate(Stored):
    triangle: _Triangle
    ultimate: list[float]
    pattern: _Pattern
    components: Annotated[list[_Component], Field(max_length=1000)]
    incurred: _Triangle | None = None

    @model_validator(mode="after")
    def _sound(self) -> Self:
        lengths = {len(one) for part in self.components for one in (part.weight, part.prior) if isinstance(one, list)}
        _require(lengths | {len(self.ultimate)} == {len(self.triangle.starts)}, "it needs one figure for each origin")
        return self

    def build(self) -> Position:
        pattern = self.pattern.build(self.triangle)
        components = [part.build(pattern, self.triangle) for part in self.components]
        incurred = self.incurred.build() if self.incurred else None
        return Position(self.triangle.build(), np.array(self.ultimate), pattern, components, incurred)


class _Segment(Stored):
    key: Key
    status: str
    estimate: _Estimate | None = None


class _Basis(Stored):
    by: tuple[str, ...]
    segments: list[_Segment]

    @model_validator(mode="after")
    def _sound(self) -> Self:
        keys = {segment.key for segment in self.segments if len(segment.key) == len(self.by)}
        _require(len(keys) == len(self.segments), "each segment needs a key of its own, with a value for each of `by`")
        _require(any(segment.estimate for segment in self.segments), "it holds no estimate")
        return self


@dataclass(frozen=True)
class Basis:
    """One analysis in one folder. Empty segments are left out."""

    by: tuple[str, ...]
    segments: Mapping[Key, Position | None]
    """None for a segment that has amounts and no estimate."""

    @property
    def valuation(self) -> int:
        return max(position.triangle.valuation for position in self.segments.values() if position)


def basis_name(analysis: str) -> str:
    return f"{analysis}/{BASIS}"


def read_basis(folder: Path, record: Record, analysis: str) -> Basis:
    name = basis_name(analysis)
    stored = checked(_Basis, read_output(folder, record, name), folder / name)
    live = [segment for segment in stored.segments if segment.status != "empty" or segment.estimate]
    return Basis(stored.by, {segment.key: segment.estimate.build() if segment.estimate else None for segment in live})


def require_same_split(name: str, old_by: Sequence[str], new_by: Sequence[str]) -> None:
    if sorted(map(simplify, old_by)) != sorted(map(simplify, new_by)):
        raise InputError(
            f"{name} was split by {listing(old_by) or 'nothing'} and is now split by {listing(new_by) or 'nothing'}, "
            "so its segments do not match. Run one valuation again with the other's data.by."
        )


def in_order_of(by: Sequence[str], stored_by: Sequence[str], segments: Mapping[Key, T]) -> dict[Key, T]:
    """With the parts of each key in the order of `by`."""
    places = [list(map(simplify, stored_by)).index(simplify(column)) for column in by]
    return {tuple(key[place] for place in places): item for key, item in segments.items()}
