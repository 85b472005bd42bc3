"""Slips in the headers and names of an input table, which would otherwise change a figure without a word."""

from collections.abc import Collection, Iterable, Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np

from reservecli.analyses.base import Outcome
from reservecli.analyses.common.declared.columns import InputColumn, Number, Whole
from reservecli.errors import listing
from reservecli.inputs.names import is_code, is_time, simplify
from reservecli.inputs.table import Table

_ALIKE = 0.75


def lookalike(word: str, known: Iterable[str]) -> str | None:
    """The known name that this one is probably a misspelling of."""
    spellings = {simplify(name): name for name in known}
    nearest = get_close_matches(simplify(word), spellings, n=1, cutoff=_ALIKE)
    return spellings[nearest[0]] if nearest else None


def misspelt(table: Table, header: str, columns: Collection[InputColumn[Any]]) -> str | None:
    """The absent column that this header was probably meant for."""
    return lookalike(header, [name for column in columns if column.header(table) is None for name in column.names])


def report_unread(table: Table, unread: Sequence[str], columns: Collection[InputColumn[Any]], outcome: Outcome) -> None:
    defaulted = [
        column.name
        for column in columns
        if isinstance(column, Number | Whole) and column.optional and not column.spare and column.header(table) is None
    ]
    harmless = []
    for header in unread:
        meant = misspelt(table, header, columns)
        if meant:
            outcome.warn(f"{table.name}: the column '{header}' is not used. Did you mean '{meant}'?")
        elif defaulted and table.cells[header].numeric and not (is_code(header) or is_time(header)):
            outcome.warn(
                f"{table.name}: the column '{header}' holds numbers but is not used, while there is no column "
                f"{listing(defaulted)}. If it is meant for that, rename it; if not, remove it."
            )
        else:
            harmless.append(header)
    if harmless:
        outcome.note(f"{table.name}: these columns are not used: {listing(harmless)}.")


def report_case_twins(table: Table, header: str, outcome: Outcome) -> None:
    texts, codes = table.cells[header].coded
    spellings: dict[str, list[str]] = {}
    for code in np.unique(table.pick(codes)).tolist():
        spellings.setdefault(texts[code].casefold(), []).append(f"'{texts[code]}'")
    twins = [" and ".join(group) for group in spellings.values() if len(group) > 1]
    if twins:
        outcome.warn(
            f"{table.name}, column '{header}': {listing(twins)} differ only in case, and count as different names. "
            "If they are one, spell them alike."
        )
