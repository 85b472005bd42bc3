"""What an analysis may know of the prior valuation."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from reservecli.core.movement.position import Position
from reservecli.results import Key

Row = Mapping[str, str]
"""The cells of a stored row as text, with "" for a blank."""


@dataclass(frozen=True)
class PriorAnalysis:
    """One analysis as the prior valuation stored it. Keys follow the order of this run's `by`."""

    valuation: int
    positions: Mapping[Key, Position | None]
    """None for a segment that failed. An empty one is left out."""
    rows: Callable[[str], Mapping[Key, Sequence[Row]]]
    """A table's rows by segment. There are none if the table was not written."""


class Priors(Protocol):
    def before(self, valuation: int, name: str, by: Sequence[str]) -> PriorAnalysis | None:
        """The analysis of this name in the latest results valued before `valuation`, if there are any."""

    def at(self, valuation: int, name: str, by: Sequence[str]) -> PriorAnalysis | None:
        """The same in the results valued at that very date, without its positions."""
