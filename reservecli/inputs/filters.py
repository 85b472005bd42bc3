"""The `where` setting."""

from dataclasses import replace

import numpy as np

from reservecli.core.arrays import Bools
from reservecli.errors import InputError, suggestion
from reservecli.inputs.cells.dates import parse_period
from reservecli.inputs.cells.numbers import NUMBER, parse_number
from reservecli.inputs.names import DEVELOPMENT, ORIGIN, TRANSACTION, goes_by
from reservecli.inputs.settings import Condition, TableSource, Where
from reservecli.inputs.table import Table


def filter_rows(table: Table, source: TableSource) -> Table:
    # Lists go first, so that a range need not make sense of the rows that they remove.
    for name, wanted in sorted(source.where.items(), key=lambda item: isinstance(item[1], Condition)):
        header, key = table.require(name), f"{table.setting}.where.{name}"
        column = table.cells[header]
        if isinstance(wanted, Condition):
            unwanted = {text.casefold() for text in wanted.other_than}
            table = replace(table, warnings=(*table.warnings, *_unmatched(table, header, wanted, key)))
            table = table.take(~table.pick(column.matching(lambda text: text.casefold() in unwanted)))  # noqa: B023
            table = table.take(_between(table, header, wanted, key))
            continue
        for text in wanted:
            if text not in (texts := column.coded[0]):
                raise InputError(f"{key}: no row of {table.name} has '{text}' there. {suggestion(text, texts[:1000])}")
        table = table.take(table.pick(column.matching(set(wanted).__contains__)))
    if not len(table):
        raise InputError(f"{table.setting}.where leaves no rows of {table.name}. Loosen it.")
    return table


def meeting(table: Table, where: Where, setting: str) -> tuple[Bools, list[str]]:
    """Which rows meet every condition, and warnings of values that no row has.

    Here a condition picks rows out, as for a layer, so case is ignored and a blank meets only a list that has one.
    """
    met, warnings = np.ones(len(table), dtype=bool), []
    for name, wanted in where.items():
        if not table.has(name):
            raise InputError(f"{setting}: {table.name} has no column '{name}'. {suggestion(name, table.columns)}")
        header, key = table.require(name), f"{setting}.{name}"
        column = table.cells[header]
        listed = wanted.other_than if isinstance(wanted, Condition) else wanted
        if listed:
            texts, codes = column.coded
            folded = [text.casefold() for text in texts]
            named = np.isin(folded, [text.casefold() for text in listed])[table.pick(codes)]
            met &= ~named if isinstance(wanted, Condition) else named
            warnings += [
                f"{key}: no row of {table.name} has '{text}' there. {suggestion(text, filter(None, texts[:1000]))}"
                for text in listed
                if text and text.casefold() not in folded
            ]
        if isinstance(wanted, Condition):
            met &= table.pick(column.filled)
            if (wanted.min or wanted.max) and met.any():
                met[met] = _between(table.take(met), header, wanted, key)
    return met, warnings


def _unmatched(table: Table, header: str, wanted: Condition, key: str) -> list[str]:
    """Not an error, since a value to leave out may rightly be absent from this quarter's file."""
    if not any(wanted.other_than):
        return []
    texts = table.cells[header].coded[0]
    present = {text.casefold() for text in texts}
    return [
        f"{key}: no row of {table.name} has '{text}' there, so none is left out for it. "
        + suggestion(text, texts[:1000])
        for text in wanted.other_than
        if text and text.casefold() not in present
    ]


def _between(table: Table, header: str, wanted: Condition, key: str) -> Bools:
    keep = np.ones(len(table), dtype=bool)
    for bound, sign in ((wanted.min, 1), (wanted.max, -1)):
        if bound is None:
            continue
        number, kind = parse_number(bound)
        column = table.cells[header]
        # A year as the bound of a column of 202403s or Excel serials is a period, though both are numbers.
        dated = 1800 <= number < 3000 and all(len(text) in (5, 6, 8) and text.isdecimal() for text in column.sample)
        if kind == NUMBER and column.numeric and not (dated and goes_by(header, [*ORIGIN, *DEVELOPMENT, *TRANSACTION])):
            keep &= sign * table.numbers(header) >= sign * number
            continue
        try:
            limit = parse_period(bound)
        except ValueError as fix:
            raise InputError(f"{key} cannot be bounded by '{bound}': {fix}.") from None
        periods, codes = table.periods(header)
        inside = [
            sign * (one.day - limit.day).days >= 0
            if one.day and limit.day
            else (one.start >= limit.start if sign > 0 else one.start + one.months <= limit.start + limit.months)
            for one in periods
        ]
        keep &= np.array(inside, dtype=bool)[codes]
    return keep
