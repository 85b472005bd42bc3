"""Tables with a row for each calendar year, and the matching of segments between analyses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from reservecli.analyses.common.checked import once_per_segment
from reservecli.analyses.estimate import Calendar, Upstream
from reservecli.analyses.ulae.columns import ByPeriod
from reservecli.core.arrays import Bools, Floats, Ints
from reservecli.core.triangles.calendar import Origin, origin_label, valuation_label
from reservecli.core.triangles.triangle import Triangle
from reservecli.errors import InputError, SegmentError, listing
from reservecli.inputs.cells.dates import Period
from reservecli.inputs.cells.grains import months_meant, periods_meant
from reservecli.inputs.table import Table, simplify
from reservecli.results import Key

_BALANCES = ("pure_ibnr", "open_end")
"""A year has these as they stand at its end, and the sum of the other columns."""


@dataclass(frozen=True)
class Years:
    """Ascending calendar years, each known by the moment at which it ends."""

    ends: Ints
    columns: Mapping[str, Floats]
    warnings: tuple[str, ...] = ()
    shorter: Calendar | None = None
    """Paid ULAE in the periods that were added up into these years."""

    @property
    def paid(self) -> Calendar:
        return self.shorter or Calendar(self.ends, 12, self["paid_ulae"])

    def __getitem__(self, name: str) -> Floats:
        """All NaN if there is no such column."""
        return self.columns.get(name, np.full(len(self.ends), np.nan))

    @property
    def labels(self) -> list[Origin]:
        return [origin_label(end - 12, 12) for end in self.ends.tolist()]

    @property
    def unbroken(self) -> bool:
        return bool((np.diff(self.ends) == 12).all())

    def name(self, mask: Bools) -> str:
        return listing(label for label, named in zip(self.labels, mask, strict=True) if named)

    def at(self, name: str, ends: Ints) -> Floats:
        known = dict(zip(self.ends.tolist(), self[name].tolist(), strict=True))
        return np.array([known.get(end, np.nan) for end in ends.tolist()])


@dataclass(frozen=True)
class YearEnds:
    """What the loss triangles say of when years may end."""

    year_start: int = 0
    """The month, from 0, in which a year that is given by its number begins."""
    diagonals: tuple[int, ...] = ()
    """The moments at which the triangles are valued, if there are any."""

    @staticmethod
    def of(triangle: Triangle | None) -> "YearEnds":
        if triangle is None:
            return YearEnds()
        finest = triangle.finest
        year_start = int(triangle.starts[0]) % 12 if triangle.origin_months == 12 else 0
        return YearEnds(year_start, tuple(np.unique(finest.moments[finest.known]).tolist()))

    def last(self, ends: Ints, months: int) -> int:
        """When the last year of these periods ends: at the valuation, if the losses are known a year before it."""
        if not self.diagonals:
            return int(ends.max())
        usable = [end for end in self.diagonals if end - 12 in self.diagonals and (end - ends[0]) % months == 0]
        return max(usable, default=self.diagonals[-1] - (self.diagonals[-1] - int(ends[0])) % months)


def read_years(rows: ByPeriod, columns: Mapping[str, Floats], dates: YearEnds) -> Years:
    """A row's period is a year, quarter or month, or the date on which it ends."""
    table = rows.table
    column = table.require(*ByPeriod.year.names)
    periods, codes = table.periods(column)
    shorter = _shorter_periods(table, column, periods)
    if shorter:
        months = shorter[0].months
        table.check(
            np.array([one.months == months for one in shorter])[codes], column, "all periods must be of one length."
        )
        ends = np.array([period.start + months for period in shorter])[codes]
        once_per_segment(table, column, [origin_label(end - months, months) for end in ends.tolist()])
        return _added_up(table.name, ends, months, columns, dates.last(ends, months))
    shift = dates.year_start and dates.year_start - 12
    ends = np.array([period.end + (0 if period.day or period.start % 12 else shift) for period in periods])[codes]
    once_per_segment(table, column, [origin_label(end - 12, 12) for end in ends.tolist()])
    table.check((ends - ends[0]) % 12 == 0, column, "all years must end in the same month.")
    order = np.argsort(ends)
    return Years(ends[order], {name: values[order] for name, values in columns.items()})


def _shorter_periods(table: Table, column: str, periods: Sequence[Period]) -> list[Period]:
    """The halves, quarters or months that the rows stand for. There are none if they are years."""
    if all(period.months == 12 or period.day for period in periods):
        ends = sorted(period.end for period in periods if period.day)
        # One date that is out of step with yearly ones is a slip, and no sign of quarters.
        if len(ends) < 4 or np.median(np.diff(ends)) >= 12:
            return []
    meant = periods_meant(periods)
    if meant is None:
        raise InputError(f"{table.name}, column '{column}': give each period's last day, or a label such as 2024Q1.")
    if all(period.months == 1 and not period.day for period in periods):
        meant = months_meant(periods)
    return [meant.get(period, period) for period in periods]


def _added_up(name: str, ends: Ints, months: int, columns: Mapping[str, Floats], last: int) -> Years:
    """Into years that end at `last`. Later rows, and a first or last year that is incomplete, are left out."""
    year_ends = ends + (last - ends) % 12
    years, counts = np.unique(year_ends[ends <= last], return_counts=True)
    complete = years[counts * months == 12]
    if not len(complete):
        raise SegmentError(f"{name} does not cover the twelve months to {valuation_label(last)}, or any before them.")
    wanted = np.arange(complete[0], last + 1, months)
    missing = np.setdiff1d(wanted, ends)
    labels = listing(origin_label(end - months, months) for end in missing.tolist())
    if len(missing) and missing[0] < ends.max():
        raise SegmentError(f"{name} has no row for {labels}. Add it, with 0 if nothing was paid.")
    yearly = {}
    for column, values in columns.items():
        counted = ends if column in _BALANCES else year_ends
        yearly[column] = np.array([values[counted == end].sum() for end in complete])
    stale = f"{name} has no row for {labels}, so the year to {valuation_label(last)} is left out."
    shorter = Calendar(ends, months, columns["paid_ulae"]) if "paid_ulae" in columns else None
    return Years(complete, yearly, (stale,) if len(missing) else (), shorter)


def group_keys(upstream: Upstream, by: Sequence[str]) -> dict[Key, list[Key]]:
    """The segments of an analysis that make up each segment of a split that may be coarser."""
    theirs = [simplify(column) for column in upstream.by]
    for column in by:
        if simplify(column) not in theirs:
            raise InputError(f"Cannot split ULAE by '{column}': {upstream.name} is not split by it.")
    groups: dict[Key, list[Key]] = {}
    for key in upstream.segments:
        groups.setdefault(tuple(key[theirs.index(simplify(column))] for column in by), []).append(key)
    return groups
