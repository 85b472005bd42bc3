"""Columns of input tables, read with the checks that their kind calls for."""

from collections.abc import Collection, Iterable

import numpy as np

from reservecli.core.arrays import Bools, Floats
from reservecli.errors import InputError, suggestion
from reservecli.inputs.table import Table, simplify

ROUNDING_OF_SHARES = 0.005
"""How far shares may be from adding up to 1, as printed patterns are, and still be rescaled."""


def words(table: Table, column: str, valid: Collection[str], default: str | None = None) -> list[str]:
    """One of the valid words in each row, however it is capitalised or spaced."""
    known = {simplify(word): word for word in valid}
    texts = table.choices(column, default=default)
    for text in dict.fromkeys(texts):
        if text and simplify(text) not in known:
            raise table.error(texts.index(text), column, f"'{text}' is not known. {suggestion(text, valid)}")
    spelling = {text: known.get(simplify(text), "") for text in set(texts)}
    return [spelling[text] for text in texts]


def flags(table: Table, column: str, default: str | None = "no") -> Bools:
    return np.isin(words(table, column, ("yes", "no", "true", "false", "1", "0"), default), ("yes", "true", "1"))


def distinct(table: Table, column: str, keys: Iterable[object], problem: str = "it comes twice. Keep one row.") -> None:
    seen = set()
    for row, key in enumerate(keys):
        if key in seen:
            raise table.error(row, column, problem.replace("{key}", str(key)))
        seen.add(key)


def once_per_segment(table: Table, column: str, keys: Iterable[object]) -> None:
    distinct(table, column, keys, "{key} comes twice. Keep one row, or split the segments with --by.")


def rescaled(shares: Floats, where: str) -> Floats:
    if abs(shares.sum() - 1) > ROUNDING_OF_SHARES + 1e-12:
        raise InputError(f"{where} adds up to {shares.sum():.4g}. Make it add up to 1.")
    return np.asarray(shares / shares.sum())
