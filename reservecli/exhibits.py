"""Descriptions of sheets that run on live formulas. Analyses build them; `outputs` puts them in a workbook."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

Format = Literal["amount", "factor", "percent", "plain"]
Role = Literal["section", "remark", "heading", "label", "figure", "input", "total"]

TITLE_ROWS = 1
"""The rows of a sheet that stand above `Exhibit.rows`."""


@dataclass(frozen=True)
class Cell:
    """Text is only ever text. A formula comes with its result, for readers that do not calculate."""

    value: float | str | None = None
    """None and NaN are blank."""
    format: Format = "plain"
    formula: str = ""
    """In A1 notation, without the equals sign. It is never built from a user's text."""
    role: Role = "figure"
    """An `input` is one that the reader is invited to change."""
    key: Hashable = None
    """What an input stands for, so that a change can be adopted. A formula that the input overrules has it too."""


@dataclass
class Exhibit:
    """A sheet that is written from the top down. Rows and columns count from 0."""

    title: str
    rows: list[Sequence[Cell]] = field(default_factory=list)
    answers: list[tuple[int, int]] = field(default_factory=list)
    """The row and column of each figure that the sheet comes down to, with their total last."""
    settings: Any = None
    """Those that it was worked out under."""

    @property
    def next_row(self) -> int:
        return TITLE_ROWS + len(self.rows)

    def cell(self, row: int, column: int) -> Cell:
        return self.rows[row - TITLE_ROWS][column]

    def add(self, *cells: Cell) -> int:
        """Add a row, and return its number."""
        self.rows.append(cells)
        return self.next_row - 1

    def section(self, title: str, remark: str = "") -> None:
        self.add()
        self.add(Cell(title, role="section"))
        if remark:
            self.add(Cell(remark, role="remark"))

    def headings(self, *texts: float | str) -> int:
        return self.add(*(Cell(text, role="heading") for text in texts))


def address(row: int, column: int, *, fixed: bool = False) -> str:
    """A cell's name, such as B7, or $B$7 if `fixed`."""
    letters, mark = "", "$" * fixed
    while column >= 0:
        column, letter = divmod(column, 26)
        letters, column = chr(ord("A") + letter) + letters, column - 1
    return f"{mark}{letters}{mark}{row + 1}"


def down(row: int, column: int, count: int) -> str:
    """The range of `count` cells from this one downwards."""
    return f"{address(row, column, fixed=True)}:{address(row + count - 1, column, fixed=True)}"
