"""Rows that call themselves totals. "Total loss" is also a kind of claim, so the word alone decides nothing."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reservecli.core.arrays import Bools, Floats, Ints
from reservecli.inputs import names
from reservecli.inputs.cells.columns import AmbiguousNumberError, Column, Notation
from reservecli.inputs.cells.dates import is_origin_label
from reservecli.inputs.cells.numbers import is_number

_SUBTOTAL = re.compile(r"(?i)(?:grand |sub-?)?totals?\b[ :]*(?:for |of )?(.*)|(.*?)[ -]*\b(?:sub-?)?totals?:?")
_MOST_LABELS = 50
"""Of those that name no other rows, since each takes a pass over the table."""


@dataclass
class Totals:
    shown: Bools
    """Rows that add up others."""
    unshown: Bools
    """Rows that do not, and that have no origin or date with which to be data."""
    amounts: list[float]
    """Those of the `unshown` rows."""
    doubtful: list[str]
    """Labels such as `Total` or `Motor total` whose rows stay, though they hardly name a kind of claim."""


def find_totals(headers: Sequence[str], columns: Sequence[Column], keep: Bools, decimal: str | None) -> Totals | None:
    """`keep` are the rows to look among, and `decimal` is the mark that the kind of file implies."""
    labelled = {}
    for place, column in enumerate(columns):
        if (rows := _unlike_data(columns, column, keep)).any():
            labelled[place] = rows
    return _Candidates(headers, columns, keep, labelled, decimal).judge() if labelled else None


def _says_total(text: str) -> bool:
    return bool(names.TOTAL.fullmatch(text) or _SUBTOTAL.fullmatch(text))


def _is_figure(text: str) -> bool:
    return is_number(text) or is_origin_label(text)


def _unlike_data(columns: Sequence[Column], column: Column, keep: Bools) -> Bools:
    """The rows that say `total` in this column and are shaped unlike the others."""
    said = keep & column.landmarks(_says_total, names.TOTAL_CLUE)
    if not said.any() or not (rest := keep & ~said).any():
        return np.zeros(len(keep), dtype=bool)
    if _holds_figures(column, rest):
        return said
    unlike = np.zeros(len(keep), dtype=bool)
    for other in columns:
        if other.filled[rest].all():
            unlike |= said & ~other.filled
    last = int(np.flatnonzero(keep)[-1])
    if said.sum() == 1 and said[last] and column is columns[0] and names.TOTAL.fullmatch(column.at([last])[0]):
        unlike[last] = True
    return unlike


def _holds_figures(column: Column, rows: Bools) -> bool:
    return all(map(_is_figure, column.at(np.flatnonzero(rows)[:5])))


class _Candidates:
    def __init__(
        self,
        headers: Sequence[str],
        columns: Sequence[Column],
        keep: Bools,
        labelled: dict[int, Bools],
        decimal: str | None,
    ) -> None:
        self.headers, self.columns, self.labelled, self.decimal = headers, columns, labelled, decimal
        self.rows: Bools = np.logical_or.reduce(list(labelled.values()))
        self.rest = keep & ~self.rows
        self.times = [place for place, header in enumerate(headers) if self._is_time(header, columns[place])]

    def _is_time(self, header: str, column: Column) -> bool:
        if names.is_time(header):
            return True
        return bool(column.sample) and not column.numeric and _holds_figures(column, self.rest)

    @cached_property
    def amounts(self) -> dict[int, Floats]:
        return {
            place: _numbers(column, self.decimal)
            for place, (header, column) in enumerate(zip(self.headers, self.columns, strict=True))
            if column.numeric and place not in self.times and not names.is_code(header)
        }

    def judge(self) -> Totals:
        dated = self._dated()
        shown = np.zeros(len(self.rows), dtype=bool)
        # One claim can equal those just before it by chance, so a row with dates must add up its own dates' rows.
        if (self.rows & ~dated).any():
            shown[self.rows] = self._add_up_neighbours()
            shown &= ~dated
        doubtful = []
        for place, rows in self.labelled.items():
            texts, codes = self.columns[place].coded
            places = {text.casefold(): code for code, text in enumerate(texts) if text}
            for count, code in enumerate(np.unique(codes[rows & ~shown]).tolist()):
                subject = places.get(_subject(texts[code]))
                if subject is None and count >= _MOST_LABELS:
                    continue
                own = rows & (codes == code)
                plain = subject is not None or names.TOTAL.fullmatch(texts[code])
                records = dated[own].all() and self._are_records(own)
                if records and not plain:
                    continue
                peers = self._peers(own, place)
                if subject is not None:
                    peers &= codes == subject
                if (plain or peers.sum() > own.sum()) and self._add_up(own, peers):
                    shown |= own
                elif plain and not records and (own & dated).any():
                    doubtful.append(texts[code])
        unshown = self.rows & ~shown & ~dated
        columns = self.amounts.values() if unshown.any() else ()
        amounts = [amount for values in columns for amount in values[unshown].tolist()]
        return Totals(shown, unshown, amounts, doubtful)

    def _are_records(self, own: Bools) -> bool:
        """Whether these rows have claim or payment numbers of their own."""
        return any(
            names.RECORD_NUMBER.fullmatch(names.simplify(header)) and column.filled[own].all()
            for header, column in zip(self.headers, self.columns, strict=True)
        )

    def _dated(self) -> Bools:
        """The candidates that have a period or an age wherever all other rows do."""
        needed = [self.columns[place] for place in self.times if self.columns[place].filled[self.rest].all()]
        dated = self.rows.copy() if needed else np.zeros(len(self.rows), dtype=bool)
        for column in needed:
            dated &= column.filled
        for place, rows in self.labelled.items():
            if place in self.times or _holds_figures(self.columns[place], self.rest):
                dated &= ~rows
        return dated

    def _add_up_neighbours(self) -> Bools:
        """For each candidate, whether it adds up the rows since the last one, or those up to the next."""
        at: Ints = np.flatnonzero(self.rows)
        counts = np.diff(np.concatenate([[0], at, [len(self.rows)]]))
        votes = np.zeros((2, len(at)), dtype=int)
        for values in self.amounts.values():
            running = np.cumsum(np.where(self.rest, values, 0.0))
            sums = np.diff(np.concatenate([[0], running[at], running[-1:]]))
            votes[0] += _vote(values[at], sums[:-1], counts[:-1])
            votes[1] += _vote(values[at], sums[1:], counts[1:])
        blank = np.logical_and.reduce([values[at] == 0 for values in self.amounts.values()])
        return np.asarray((votes > 0).any(axis=0) | blank)

    def _peers(self, own: Bools, labelled_in: int) -> Bools:
        """The other rows that agree with these in every label and date that they have."""
        peers = self.rest.copy()
        first = int(own.argmax())
        for place, column in enumerate(self.columns):
            if place == labelled_in or place in self.amounts or not peers.any():
                continue
            if column.filled[own].all() and not _says_total(column.at([first])[0]):
                codes = column.coded[1]
                peers &= np.isin(codes, np.unique(codes[own]))
        return np.asarray(peers)

    def _add_up(self, own: Bools, peers: Bools) -> bool:
        votes = [_vote(values[own].sum(), values[peers].sum(), peers.sum()) for values in self.amounts.values()]
        return bool(peers.any() and sum(votes) > 0)


def _vote(total: Floats, parts: Floats, count: Ints) -> Ints:
    """For a total that is its parts to within their rounding, and less strongly against one that is not.

    A row of totals may have a ratio or an average among them.
    """
    slack = np.minimum(0.5 * (count + 1), 0.005 * np.abs(total)) + 1e-9 * np.abs(total)
    return np.where(total == 0, 0, np.where(np.abs(total - parts) <= slack, 3, -2))


def _subject(label: str) -> str:
    """`motor` for `Motor total`."""
    parts = _SUBTOTAL.fullmatch(label)
    return (parts[1] or parts[2] or "").casefold() if parts else ""


def _numbers(column: Column, decimal: str | None) -> Floats:
    # The column itself is parsed later, once the settings and the other columns have had their say.
    copy = column.take(slice(None))
    copy.notation = Notation(presumed=decimal)
    try:
        return np.nan_to_num(copy.numbers[0])
    except AmbiguousNumberError as doubt:
        copy.notation = Notation(decimal="." if "," in str(doubt) else ",")
        return np.nan_to_num(copy.numbers[0])
