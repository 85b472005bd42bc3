"""Tables rounded and labelled for people, in a terminal or a report."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import floor, log10
from typing import Any, ClassVar

import numpy as np

from reservecli.results import AnalysisResult, Kind, Table

_WORDS = {"se": "s.e.", "sd": "s.d.", "tvar": "TVaR", "var": "VaR"}
_PHRASES = {
    "myers_read": "Myers-Read",
    "after_tax_yield": "After-tax yield",
    "r_hat": "R-hat",
    "schedule_f": "Schedule F",
}
_NAMES = "benktander berquist bornhuetter cape cod ferguson kittel mack mango allen munich sherman weibull"
_ACRONYMS = "alae bf cdr ce cpi crps cv elr ess ibner ibnr irr ks ldf npv pv rbc rmk roe sse ulae"
_SPELLINGS = (
    _WORDS | {word: word.title() for word in _NAMES.split()} | {word: word.upper() for word in _ACRONYMS.split()}
)
_DOUBLE_NAMES = re.compile(r"(Bornhuetter|Berquist|Mango) (?=Ferguson|Sherman|Allen)")
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


@dataclass(frozen=True)
class Shown:
    form: ClassVar[str] = "table"
    title: str
    headings: Sequence[str]
    numeric: Sequence[bool]
    rows: Sequence[Sequence[str]]
    omitted: int = 0
    caption: str = ""
    total: Sequence[str] = ()

    @property
    def width(self) -> int:
        """The least width in characters, with text wrapped at spaces and a gap between columns."""
        columns = zip(self.headings, *self.rows, self.total or self.headings, strict=True)
        return sum(1 + max(map(len, " ".join(column).split()), default=0) for column in columns)


def printable(text: str) -> str:
    """Spell out the characters with which text from a file could steer a terminal or reorder a line."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def in_words(name: str) -> str:
    """One of our own names as it stands in a sentence."""
    text = _PHRASES.get(name) or " ".join(_SPELLINGS.get(word, word) for word in name.split("_"))
    return _DOUBLE_NAMES.sub(r"\1-", text)


def heading(name: str) -> str:
    text = in_words(name)
    return text if text == "s.e." else text[:1].upper() + text[1:]


def amount_decimals(amounts: Any) -> int:
    """One precision for all the amounts in a table, so that its columns can be compared by eye."""
    largest = np.nanmax(np.abs(amounts), initial=0)
    return 0 if largest >= 1000 or largest == 0 else 2 if largest >= 1 else 4


def money(amount: float, beside: float) -> str:
    """An amount for a sentence, as precise as suits the one it stands beside."""
    return f"{amount:z,.{amount_decimals([beside])}f}"


def format_value(value: Any, kind: Kind, decimals: int = 0) -> str:
    if value is None:
        return ""
    if kind == "flag":
        return "yes" if value else "no"
    if kind in ("label", "text", "integer"):
        return printable(str(value))
    if kind == "percent":
        return f"{value:z,.{2 if 0 < abs(value) < 0.001 or 0.9991 < value < 1 else 1}%}"
    if kind == "number":
        if value and abs(value) < 1e-5:
            return f"{value:.2e}"
        most = max(0, 3 - floor(log10(abs(value or 1))))
        decimals = next((places for places in range(most) if round(value, places) == value), most)
    return f"{value:z,.{4 if kind == 'factor' else 0 if kind == 'count' else decimals}f}"


def show(table: Table, columns: Sequence[str], most_rows: int, totals: Mapping[str, float] | None = None) -> Shown:
    part = table.take(slice(most_rows))
    names = [name for name in columns if name in part.data]
    decimals = amount_decimals([part.data[name] for name in names if part.column(name).kind == "amount"])
    cells = [[format_value(cell, part.column(name).kind, decimals) for cell in part.cells(name)] for name in names]
    total = [format_value(totals.get(name), table.column(name).kind, decimals) for name in names] if totals else []
    return Shown(
        table.spec.title,
        [heading(name) if name in table.spec.columns else printable(name) for name in names],
        [table.column(name).numeric for name in names],
        list(zip(*cells, strict=True)),
        len(table) - len(part),
        total=["Total", *total[1:]] if total else (),
    )


def is_overview(table: Table) -> bool:
    """Whether a table has no more than a row per segment, so that all segments can be shown in it at once."""
    return not table.spec.by_segment or len(np.unique(table.segment)) == len(table)


def largest_first(table: Table, analysis: AnalysisResult) -> Table:
    if not table.spec.by_segment:
        return table
    rank = np.full(len(analysis.keys), len(analysis.keys))
    rank[list(analysis.ranking)] = np.arange(len(analysis.ranking))
    return table.take(np.argsort(rank[table.segment], kind="stable"))
