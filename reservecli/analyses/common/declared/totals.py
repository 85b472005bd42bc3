"""Total rows and total segments of an input table.

The file's reader leaves out only totals that are shaped unlike data. Here the declaration says which columns are labels
and which are amounts, so a total is found wherever it stands. A name is never enough: the amounts must add up.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from reservecli.analyses.base import Outcome
from reservecli.core.arrays import Bools, Floats
from reservecli.inputs import names
from reservecli.inputs.table import Table

_TOTAL_OF = re.compile(r"(?i)(?:sub-?)?totals?\W+(?:for |of )?(.+)|(.+?)\W+(?:sub-?)?totals?:?")


@dataclass(frozen=True)
class _Suspect:
    """The rows that have one label which could be a total's."""

    header: str
    label: str
    rows: Bools
    subject: Bools | None = None
    """For `Motor total`, the rows of `Motor`."""

    @property
    def is_plain(self) -> bool:
        """`All risks`, `Combined` and a blank could as well be parts."""
        return self.subject is not None or bool(names.TOTAL.fullmatch(self.label))

    @property
    def may_be_a_name(self) -> bool:
        """`Total Care`, where nothing is called `Care`."""
        return bool(self.label) and self.subject is None and not names.ALL_SEGMENTS.fullmatch(self.label)

    def __str__(self) -> str:
        return f"with '{self.label}' as {self.header}" if self.label else f"with no {self.header}"


def without_totals(
    table: Table, labels: Sequence[str], never_blank: Sequence[str], amounts: Sequence[str], outcome: Outcome
) -> Table:
    """The lists are of headers. A row that alone lacks a label under `never_blank` may be a total too."""
    if not amounts:
        return table
    suspects = [suspect for header in labels for suspect in _suspects(table, header)]
    for header in never_blank:
        is_blank = ~table.pick(table.cells[header].filled)
        if is_blank.sum() == 1:
            suspects.append(_Suspect(header, "", is_blank))
    if not suspects:
        return table
    figures = [np.nan_to_num(table.read_numbers(header)[0]) for header in amounts]
    left_out = np.zeros(len(table), dtype=bool)
    plainly_total = np.zeros(len(table), dtype=bool)
    for suspect in suspects:
        if suspect.is_plain:
            plainly_total |= suspect.rows
    for suspect in suspects:
        if left_out[suspect.rows].all():
            continue
        parts = ~(plainly_total | left_out | suspect.rows)
        if suspect.subject is not None:
            parts &= suspect.subject
        totals = _totals_among(table, suspect, parts, labels, figures)
        if suspect.may_be_a_name:
            if totals.any():
                outcome.warn(_kept(table, totals, suspect, "though it is the sum of other rows"))
            continue
        kept = suspect.rows & ~totals & ~left_out
        if totals.any():
            say = outcome.note if suspect.is_plain else outcome.warn
            say(f"Left out of {table.name}, as adding up other rows: {_rows_text(table, totals)}, {suspect}.")
        if kept.any() and suspect.is_plain and parts.any():
            outcome.warn(_kept(table, kept, suspect, "since it is not the sum of other rows"))
        left_out |= totals
    return table.take(~left_out) if left_out.any() else table


def _kept(table: Table, rows: Bools, suspect: _Suspect, reason: str) -> str:
    return (
        f"{table.name}: {_rows_text(table, rows)}, {suspect}, counts as data, {reason}. If it is a total, remove it or "
        f"leave it out with {table.setting}.where."
    )


def _could_be_total(text: str) -> bool:
    return bool(names.ALL_SEGMENTS.fullmatch(text) or _TOTAL_OF.fullmatch(text))


def _suspects(table: Table, header: str) -> Iterator[_Suspect]:
    column = table.cells[header]
    worded = table.pick(column.landmarks(_could_be_total, f"{names.TOTAL_CLUE}|overall"))
    if not worded.any():
        return
    texts = column.coded[0]
    codes = table.pick(column.coded[1])
    code_of = {text.casefold(): code for code, text in enumerate(texts)}
    for code in np.unique(codes[worded]).tolist():
        label = texts[code]
        words = _TOTAL_OF.fullmatch(label)
        subject = code_of.get((words[1] or words[2]).casefold()) if words else None
        if names.TOTAL.fullmatch(label) or subject is None:
            yield _Suspect(header, label, codes == code)
        else:
            yield _Suspect(header, label, codes == code, codes == subject)


def _totals_among(
    table: Table, suspect: _Suspect, parts: Bools, labels: Sequence[str], figures: Sequence[Floats]
) -> Bools:
    """Subtotals and a grand total may share a label, so rows are judged in sets that have the same other labels."""
    others = [header for header in labels if header != suspect.header]
    sets: dict[tuple[str, ...], list[int]] = {}
    for row in np.flatnonzero(suspect.rows).tolist():
        stated = [header for header in others if _is_stated(table.text(row, header))]
        sets.setdefault(tuple(stated), []).append(row)
    totals = np.zeros(len(table), dtype=bool)
    for headers, rows in sets.items():
        peers = parts.copy()
        for header in headers:
            codes = table.pick(table.cells[header].coded[1])
            peers &= np.isin(codes, codes[rows])
        # A total may also stand for all the parts, under a label of its own such as the sum of their ages.
        for candidates in (peers, parts):
            enough = candidates.sum() > (0 if suspect.is_plain else len(rows))
            if enough and _adds_up(figures, rows, candidates):
                totals[rows] = True
        # Or subtotals and their grand total may look exactly alike.
        if suspect.is_plain and len(rows) > 2 and _adds_up(figures, rows, parts, times=2):
            totals[rows] = True
    return totals


def _is_stated(label: str) -> bool:
    return bool(label) and not names.TOTAL.fullmatch(label)


def _adds_up(figures: Sequence[Floats], rows: Sequence[int], parts: Bools, times: int = 1) -> bool:
    """To within the rounding of the parts, in half of the amounts that the rows have. A limit need not be added up."""
    agreements = []
    for values in figures:
        total = float(values[rows].sum())
        if total:
            slack = min(0.5 * (parts.sum() + 1), 0.005 * abs(total)) + 1e-9 * abs(total)
            agreements.append(abs(total - times * values[parts].sum()) <= slack)
    return bool(agreements) and 2 * sum(agreements) >= len(agreements)


def _rows_text(table: Table, rows: Bools) -> str:
    lines = table.lines[rows]
    return f"row {lines[0]}" if len(lines) == 1 else f"row {lines[0]} and {len(lines) - 1:,} more"
