"""The parts that an analysis's tables and charts can play in a report, so that `outputs` need know no method."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

Part = Literal["triangles", "factors", "diagnostics", "selection", "movement", "range", "booked", "reconciliation"]
"""The sections of a segment's chapter, and the reconciliation to the data that follows the chapters."""

Figure = Literal[
    "latest",
    "case_reserve",
    "ibnr",
    "reserve",
    "total_se",
    "ulae",
    "discount",
    "risk_adjustment",
    "booked",
    "prior",
    "prior_booked",
    "prior_development",
    "carried",
    "judged",
    "difference",
    "low",
    "high",
    "verdict",
    "present_value",
]
"""What the first page can show of a segment."""

Standing = Literal["booked", "selected", "estimate", "separate", "beside", "movement"]
"""How a table's figures bear on the first page.

The page is led by what is `booked`, or else `selected`, or else by the one `estimate` that the study builds on. A
`separate` reserve is for something other than the triangles. Figures `beside` the lead add to it or judge it, and their
`reserve` is the one that they rest on. A `movement` counts only in the analysis that leads.
"""


@dataclass(frozen=True)
class FirstPage:
    """The figures that a table gives to the first page. A table of all segments together gives the total row."""

    standing: Standing
    columns: Mapping[Figure, str]
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Only the rows with one of these values in each column. Those of one segment are added up."""
    basis: str = ""
    """What the figures are beyond what `Basis` says, as in "net of reinsurance"."""


def gives(standing: Standing, *same: Figure, **renamed: str) -> FirstPage:
    """For a table whose columns have the `same` names as the figures, but for those that are `renamed`."""
    return FirstPage(standing, {figure: figure for figure in same} | renamed)  # type: ignore[arg-type]


@dataclass(frozen=True)
class InChapter:
    """A table's place in a segment's chapter."""

    part: Part
    columns: Sequence[str] = ()
    """Few enough for a printed page. With none, all of them."""


@dataclass(frozen=True)
class Basis:
    """What an analysis's reserve is. None where its segments differ, or do not say."""

    measure: Literal["unpaid", "ibnr"] | None = None
    covers: Literal["earned", "whole"] | None = None
    """Of an origin period that has not ended."""
    discounted: bool = False
    valuation: int | None = None
    centred_on: str | None = None
    """The analysis whose reserve it took for its own mean."""
