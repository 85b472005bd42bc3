"""Dates to the day, as times in months."""

from calendar import monthrange
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reservecli.analyses.common.declared import InputColumn
from reservecli.core.arrays import Floats, Ints
from reservecli.inputs.cells.dates import Period
from reservecli.inputs.table import Table


def moment(period: Period, *, end: bool = True) -> float:
    """The end, or the start, of a day or a longer period, in months."""
    if period.day is None:
        return period.start + period.months * end
    return period.start + (period.day.day - (not end)) / monthrange(period.day.year, period.day.month)[1]


def date_text(time: float, *, end: bool = True) -> str:
    """The day that ends, or starts, at this time."""
    year, month = divmod(int(np.floor(time - 1e-9 if end else time + 1e-9)), 12)
    days = monthrange(year, month + 1)[1]
    day = round((time - 12 * year - month) * days) + (not end)
    return f"{year:04}-{month + 1:02}-{min(max(day, 1), days):02}"


def date_texts(times: Floats, *, end: bool = True) -> list[str]:
    moments, places = np.unique(times, return_inverse=True)
    return named([date_text(time, end=end) for time in moments.tolist()], places)


def named(names: Sequence[str], places: Ints) -> list[str]:
    return [names[place] for place in places.tolist()]


@dataclass(eq=False, kw_only=True)
class Dates(InputColumn[Floats]):
    """Days or longer periods. Its `blank` or `absent` is NaN."""

    end: bool = True
    """Whether a day stands for its end, or for its start."""

    takes = "date"

    def parse(self, table: Table) -> Floats:
        times = np.full(len(table), np.nan)
        given = np.ones(len(table), dtype=bool)
        if self.default(table) is not None:
            given = np.array([bool(text) for text in table.texts(*self.names, default="")], dtype=bool)
        if given.any():
            periods, places = table.take(given).periods(*self.names)
            times[given] = np.array([moment(period, end=self.end) for period in periods])[places]
        return times
