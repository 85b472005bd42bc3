"""Measures of wide triangles that are stacked, with a column that says which is which."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from reservecli.core.arrays import Ints
from reservecli.errors import InputError
from reservecli.inputs.measures.columns import Sum
from reservecli.inputs.measures.expressions import Measures, Term
from reservecli.inputs.names import simplify
from reservecli.inputs.table import Table


def rows_of_measure(
    table: Table, value: str, measures: Mapping[str, str], across: Sequence[str], keys: Sequence[str]
) -> Table:
    """The rows labelled `value`, or the sum that it names. `keys` are columns that match up the rows of a sum."""
    labels = {
        simplify(text): (header, text)
        for header in reversed(table.columns)
        if header not in across
        for text in table.cells[header].coded[0]
        if text
    }

    def find(name: str) -> str | None:
        return labels[simplify(name)][1] if simplify(name) in labels else None

    def rows_of(name: str) -> Ints:
        for header, column in table.cells.items():
            if header in across:
                continue
            rows = table.pick(column.matching(lambda text: simplify(text) == simplify(name)))
            if rows.any():
                return np.flatnonzero(rows)
        raise InputError(
            f"{table.name} has a column for each age, and no rows labelled '{name}'. Leave out --value (data.value)."
        )

    held = [text for header, text in labels.values() if header not in keys]
    terms = Measures(measures, held, find).terms(value, table.name)
    if terms is None:
        return table.take(rows_of(value))
    labelled_in = {labels[simplify(term.name)][0] for term in terms}
    others = [header for header in table.columns if header not in across and not table.cells[header].numeric]
    matched_on = [header for header in dict.fromkeys([*keys, *others]) if header not in labelled_in]
    parts = [table.take(rows_of(term.name)) for term in terms]
    return _summed(terms, _paired(terms, parts, matched_on), across)


def _paired(terms: list[Term], parts: list[Table], keys: list[str]) -> list[Table]:
    """The parts with their rows in one order."""
    groups = [part.group_rows(keys) for part in parts]
    for part, own in zip(parts, groups, strict=True):
        for key, rows in own.items():
            for term, theirs in zip(terms, groups, strict=True):
                if len(theirs.get(key, ())) != 1:
                    raise InputError(
                        f"{part.place(int(rows[0]))}: a sum needs exactly one row of '{term.name}' for "
                        f"{' / '.join(key)}. Add it, or remove the others."
                    )
    return [part.take(np.concatenate([own[key] for key in groups[0]])) for part, own in zip(parts, groups, strict=True)]


def _summed(terms: list[Term], parts: list[Table], across: Sequence[str]) -> Table:
    """The first part's rows, holding the sum."""
    first = parts[0]
    everything = np.arange(len(first.source_lines))
    partners = []
    for part in parts:
        # Each row of the first part is pointed at its partner, and all other rows at themselves.
        rows = everything.copy()
        rows[first.pick(everything)] = part.pick(everything)
        partners.append(rows)
    whole = replace(first, rows=None)
    cells = dict(first.cells)
    for header in across:
        values, kinds = whole.read_numbers(header)
        columns = [first.cells[header].take(rows) for rows in partners]
        cells[header] = Sum(terms, columns, [(values[rows], kinds[rows]) for rows in partners])
    return replace(first, cells=cells)
