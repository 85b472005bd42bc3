"""Marks that declare the rules of a setting: `Annotated[Rate | None, IdleWithout("confidence_level")]`.

The plan enforces them, with the file and line, and the config reference prints them. A mark goes in the outermost
`Annotated` of a setting. A setting counts as given when it differs from its default.
"""

from dataclasses import dataclass
from math import inf
from typing import Any, TypeVar

from pydantic.fields import FieldInfo

M = TypeVar("M")


def marks_of(field: FieldInfo, kind: type[M]) -> list[M]:
    return [mark for mark in field.metadata if isinstance(mark, kind)]


class Relation:
    """A rule about other keys of the same block. Each is a key, or a key with one of its values: `dta: horizon`."""

    def __init__(self, *others: str) -> None:
        self.others = others


class Requires(Relation):
    """Giving this setting is an error unless one of the others is given. Use two marks to require both."""


class IdleWithout(Relation):
    """Giving this setting draws a warning unless one of the others is given."""


class Excludes(Relation):
    """Giving this setting is an error if any of the others is given. It is enough to mark one of a pair."""


@dataclass(frozen=True)
class WholeBook:
    """The setting is the same for all segments, so an override under `segments` is an error."""


@dataclass(frozen=True)
class Formerly:
    """An earlier name of the setting, and of its flag. It works for good, and only the new one is shown."""

    key: str


@dataclass(frozen=True)
class Holds:
    """The `InputTable` that declares the columns of this setting's table."""

    table: type[Any]
    when: str = ""
    """For a setting that holds one of several tables, which one this is, as in `method funding_premium`."""


@dataclass(frozen=True)
class Unit:
    """The range outside which a figure is plainly in another unit. It marks a setting or a column.

    A figure outside it is used, with a warning. One that is written with a percent sign is taken as meant.
    """

    noun: str
    most: float
    least: float = -inf

    def doubt(self, value: float) -> str:
        """What to say of a figure, or nothing if it is in the usual range."""
        if value < self.least or value > self.most:
            written = f"{100 * value:,.12g}%"
            advice = f"{self.noun} is a decimal. If {written} is meant, write it with the percent sign."
            return f"{value:.12g} is read as {written}, since {advice}"
        return ""


LOSS_RATIO = Unit("a ratio to premium", most=5)
ANNUAL_RATE = Unit("an annual rate", most=0.5, least=-0.5)
VARIATION = Unit("a coefficient of variation", most=5)
MULTIPLIER = Unit("a factor", most=50, least=0.1)
