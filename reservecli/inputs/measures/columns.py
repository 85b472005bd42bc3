"""A measure as one more column of its table."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from reservecli.core.arrays import Bools, Floats, Ints
from reservecli.inputs import names
from reservecli.inputs.cells.columns import Codes, Column, Kinds, Notation, cell_text, encode
from reservecli.inputs.cells.numbers import BAD, BLANK, DASH, MISSING, NUMBER
from reservecli.inputs.measures.expressions import Measures, Term, spell
from reservecli.inputs.table import Table


class Sum(Column):
    """Known only where all its parts are, so that a part that is missing never passes for zero."""

    def __init__(self, terms: list[Term], parts: Sequence[Column], read: Sequence[tuple[Floats, Kinds]]) -> None:
        """`read` has the numbers of each part."""
        self.terms, self.notation = terms, Notation()
        self._parts, self._read = parts, read

    def __len__(self) -> int:
        return len(self._parts[0])

    @cached_property
    def numbers(self) -> tuple[Floats, Kinds]:
        total, size = np.zeros(len(self)), np.zeros(len(self))
        for term, (values, _) in zip(self.terms, self._read, strict=True):
            total += term.sign * values
            size += np.abs(values)
        total[np.abs(total) < 1e-14 * size] = 0.0  # Amounts that cancel leave no trace of rounding.
        held = np.array([kinds for _, kinds in self._read])
        cases = [(held == BAD).any(0), (held == BLANK).all(0), np.isnan(total), (held == DASH).all(0)]
        return total, np.select(cases, [np.int8(kind) for kind in (BAD, BLANK, MISSING, DASH)], np.int8(NUMBER))

    @cached_property
    def filled(self) -> Bools:
        return np.asarray(self.numbers[1] != BLANK)

    @cached_property
    def coded(self) -> tuple[list[str], Codes]:
        unknown = (self.numbers[1] == MISSING).tolist()
        texts = self.at(range(len(self)))
        return encode(["NA" if missing else text for text, missing in zip(texts, unknown, strict=True)])

    def at(self, rows: Sequence[int] | Ints) -> list[str]:
        return [self._text(int(row)) for row in rows]

    def _text(self, row: int) -> str:
        """The sum, or the cell that keeps it from being one."""
        total, kind = self.numbers[0][row], self.numbers[1][row]
        if kind == NUMBER:
            return cell_text(float(total))
        for part, (_, kinds) in zip(self._parts, self._read, strict=True):
            if kinds[row] == kind:
                return part.at([row])[0]
        blank = next(term for term, (_, kinds) in zip(self.terms, self._read, strict=True) if kinds[row] == BLANK)
        return f"(blank in {blank.name})"

    def landmarks(self, test: Callable[[str], object], clue: str) -> Bools:
        return np.zeros(len(self), dtype=bool)


def with_measures(table: Table, measures: Mapping[str, str], *wanted: str | None) -> Table:
    """The table with a column for each wanted name that is a measure or an expression."""
    known = Measures(measures, table.columns, table.find)
    whole = replace(table, rows=None)
    sums = {}
    for name in filter(None, wanted):
        if terms := known.terms(name, table.name):
            parts = [table.cells[term.name] for term in terms]
            sums[name] = Sum(terms, parts, [whole.read_numbers(term.name) for term in terms])
    renamed = {name: header for name, header in table.renamed.items() if name not in sums}
    return replace(table, cells={**table.cells, **sums}, renamed=renamed) if sums else table


def spelled_out(table: Table, header: str) -> str:
    """A header with the columns behind it, whose names may say whether the amounts are increments."""
    column = table.cells[header]
    if isinstance(column, Sum) and names.simplify(header) != names.simplify(spell(column.terms)):
        return f"{header} = {spell(column.terms)}"
    return header


def standing_parts(column: Column) -> list[str]:
    """The parts of a sum whose names say that they are balances or totals to date, and not movements."""
    parts = [term.name for term in column.terms] if isinstance(column, Sum) else []
    return [
        name
        for name in parts
        if (names.BALANCE.search(names.simplify(name)) or names.CUMULATIVE.search(name))
        and not (names.INCREMENTAL.search(name) or names.CHANGE.search(name))
    ]
