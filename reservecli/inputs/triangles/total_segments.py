"""Segments that only add up others, such as `Total non-life`, and would have those counted twice."""

import re
from collections.abc import Iterator

import numpy as np

from reservecli.core.arrays import Bools, Floats, Ints
from reservecli.inputs import names
from reservecli.inputs.cells.columns import Codes, Column
from reservecli.inputs.table import Table

_SAYS_SO = re.compile(
    r"(?i)(?<![a-z])((sub-?|grand)?tota(l|ls|le|al|ux)|sum|summe|combined|consolidated|overall|all(?! other))(?![a-z])"
    r"|gesamt|^toute?s "
)
_ORDINARY = re.compile(r"(?i)loss|theft|disab|perman|tempor|constructive|damage|write|\ball\b|combined|overall")
"""Labels such as `Total theft` and `All risks`, which are more often kinds of claim or of cover."""
_MOST_TOTALS = 200
"""Of the labels in a column that say total, since each takes a pass over the table."""
_MOST_CELLS = 2_000_000
_PIECE = 1 << 18
_TOLERANCE = 0.005


class TotalSegments:
    """Looks through one column of labels at a time. Arrays have an entry for each row of the table."""

    def __init__(self, table: Table, starts: Codes, moments: Codes, amounts: Floats, placed: Bools) -> None:
        self.table = table
        self.starts = starts
        self.moments = moments
        self.amounts = amounts
        self.kept = placed.copy()
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def look_in(self, header: str, *, single_claims: bool, splitting: bool) -> None:
        """Among `single_claims`, `Total` is more likely the extent of the damage. `splitting` is for a `by` column."""
        column = self.table.cells[header]
        if not self._is_worth_a_look(column, single_claims):
            return
        texts, codes = column.coded
        codes = self.table.pick(codes)
        order = self._in_order_of_appearance(codes, len(texts))
        if len(order) < 2:
            return
        labels = [texts[code] for code in order]
        triangles = self._triangles(codes, len(texts))[order]
        parts = list(range(len(labels)))
        by_size = np.argsort(np.abs(triangles).sum(axis=1), kind="stable").tolist()
        candidates = [place for place in by_size if _SAYS_SO.search(labels[place])]
        # Subtotals first, since a grand total adds up only what is left without them.
        for place in candidates[-_MOST_TOTALS:]:
            if not _is_total(place, parts, labels, triangles):
                continue
            parts.remove(place)
            # As a segment of its own, `Total motor` has a result that may be wanted.
            if splitting and not names.ALL_SEGMENTS.fullmatch(labels[place]):
                self._warn(header, labels[place], "add up others, so all segments together count those twice")
            else:
                self.kept &= codes != order[place]
                rows = f"the rows with '{labels[place]}' in '{header}'"
                self.notes.append(f"Left out of {self.table.name}: {rows}, which add up the others or some of them.")
        if not single_claims and len(parts) > 1:
            self._doubt(header, [labels[place] for place in parts], triangles[parts], splitting)

    def _is_worth_a_look(self, column: Column, single_claims: bool) -> bool:
        """Quickly, since an extract has many long columns and few of them hold a total."""
        if single_claims or column.numeric or 2 * len(set(column.sample)) > len(column.sample):
            return bool(column.landmarks(names.ALL_SEGMENTS.fullmatch, names.TOTAL_CLUE).any())
        texts, codes = column.coded
        if any(map(_SAYS_SO.search, texts)):
            return True
        codes = self.table.pick(codes)
        sums = np.zeros(len(texts))
        for rows in self._pieces():
            sums += np.bincount(codes[rows], np.nan_to_num(self.amounts[rows]), len(texts))
        return _agree(sums.max(), sums.sum() - sums.max())

    def _pieces(self) -> Iterator[Ints]:
        """The rows that are kept, a part at a time to spare memory."""
        for start in range(0, len(self.kept), _PIECE):
            yield start + np.flatnonzero(self.kept[start : start + _PIECE])

    def _in_order_of_appearance(self, codes: Codes, count: int) -> list[int]:
        first = np.full(count, len(codes))
        for rows in self._pieces():
            np.minimum.at(first, codes[rows], rows)
        return [code for code in np.argsort(first).tolist() if first[code] < len(codes)]

    def _triangles(self, codes: Codes, count: int) -> Floats:
        """A row for each label and a column for each cell. Where those are too many, cells share a column."""
        first = int(self.starts.min(where=self.kept, initial=self.starts.max()))
        last = int(self.moments.max(where=self.kept, initial=first))
        side = last - first + 1
        width = max(1, min(side * side, _MOST_CELLS // count))
        sums = np.zeros(count * width)
        for rows in self._pieces():
            cells = (self.starts[rows].astype(np.int64) - first) * side + self.moments[rows] - first
            np.add.at(sums, codes[rows].astype(np.int64) * width + cells % width, np.nan_to_num(self.amounts[rows]))
        triangles = sums.reshape(count, width)
        return triangles[:, triangles.any(axis=0)]

    def _doubt(self, header: str, labels: list[str], triangles: Floats, splitting: bool) -> None:
        """Warn of a segment that has either the name of a total or its amounts, but not both."""
        largest = int(np.abs(triangles).sum(axis=1).argmax())
        label = labels[largest]
        others = np.delete(triangles, largest, axis=0)
        named = [text for text in labels if names.TOTAL.fullmatch(text)]
        if _SAYS_SO.search(label) and not _ORDINARY.search(label) and not names.says_amounts(label):
            named.append(label)
        if named:
            self._warn(header, named[0], "are not the sum of the others, so they are read as data")
        elif min(others.shape) > 1 and _adds_up(triangles[largest], others):
            if splitting and _are_scaled_copies(others):
                return
            self._warn(header, label, "equal the sum of the others, and are read as data too")

    def _warn(self, header: str, label: str, problem: str) -> None:
        self.warnings.append(
            f"The rows with '{label}' in '{header}' {problem}. If they are totals, leave them out with data.where: "
            f"{{{header}: {{not: {label}}}}}."
        )


def _is_total(place: int, parts: list[int], labels: list[str], triangles: Floats) -> bool:
    own = triangles[place]
    others = [other for other in parts if other != place]
    if not others:
        return False
    if names.TOTAL.fullmatch(labels[place]) and _agree(own.sum(), triangles[others].sum()):
        return True
    if names.ALL_SEGMENTS.fullmatch(labels[place]) and _adds_up(own, triangles[others]):
        return True
    # A looser name needs more evidence: `Total loss` may well equal `Partial loss`, or two claims add up to a third.
    if np.count_nonzero(own) < 3:
        return False
    groups = _groups_of_parts(place, others, labels, triangles.sum(axis=1))
    return any(len(group) > 1 and _adds_up(own, triangles[group]) for group in groups)


def _groups_of_parts(place: int, others: list[int], labels: list[str], sums: Floats) -> Iterator[list[int]]:
    """What a total may add up: all the others, those that share its name, or a run just before or after it."""
    yield others
    subject = _SAYS_SO.sub("", labels[place]).strip(" :-").casefold()
    yield [other for other in others if subject in labels[other].casefold()]
    if _ORDINARY.search(labels[place]):
        return
    before = [other for other in reversed(others) if other < place]
    after = [other for other in others if other > place]
    for run in (before, after):
        if run:
            gaps = np.abs(np.cumsum(sums[run]) - sums[place])
            yield run[: int(gaps.argmin()) + 1]


def _agree(total: float, parts: float) -> bool:
    return bool(abs(total - parts) <= _TOLERANCE * abs(parts))


def _adds_up(total: Floats, parts: Floats) -> bool:
    """In all, and cell by cell to within rounding."""
    rounding = 0.5 * (len(parts) + 1)
    unexplained = np.maximum(np.abs(total - parts.sum(axis=0)) - rounding, 0).sum()
    return _agree(total.sum(), parts.sum()) and bool(unexplained <= _TOLERANCE * np.abs(total).sum())


def _are_scaled_copies(triangles: Floats) -> bool:
    """Shares of one book, such as 10%, 20% and 30%, add up in every cell without one being a total."""
    sizes = np.abs(triangles).sum(axis=1, keepdims=True)
    shapes = triangles / np.maximum(sizes, 1e-300)
    return bool(np.abs(shapes - shapes[0]).sum(axis=1).max() < _TOLERANCE)
