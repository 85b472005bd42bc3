"""The rows of a claim extract in order, and each claim's state at the end of every month in which it has one."""

from functools import cached_property

import numpy as np

from reservecli.core.arrays import Bools, Floats, Ints
from reservecli.errors import InputError, suggestion
from reservecli.inputs.cells.columns import Codes, compact
from reservecli.inputs.cells.dates import Period
from reservecli.inputs.settings import DataSettings
from reservecli.inputs.table import Table
from reservecli.inputs.triangles.survey import find_roles
from reservecli.inputs.triangles.timeline import Origins, read_origins, read_valuations

DECIMALS = 8
"""Amounts to date are rounded to these, so that movements that cancel leave nothing."""
_CLAIMS_IN_A_PERIOD = 3
_DIGITS = str.maketrans("123456789", "0" * 9)


class History:
    """Every row of the file, whatever its date and whatever `data.where` says.

    A *step* is a claim and a month in which it has rows. Steps are in order of claim and then of month.
    """

    def __init__(self, table: Table, data: DataSettings) -> None:
        self.table = table
        self.claim_headers = [header_of(table, name, "data.claim") for name in data.claim]
        self.roles = find_roles(table, data.model_copy(update={"value": None, "incremental": None}))
        if self.roles.origin is None or self.roles.development is None or self.roles.age_from:
            raise InputError(
                f"data.claim needs a row for each claim and date, and {table.name} has the {self.roles.layout} "
                "layout. Remove data.claim, or name the two columns of dates with --origin and --development."
            )
        self.origin_header, self.date_header = self.roles.origin, self.roles.development
        self.snapshots = data.snapshots
        self.valued = data.snapshots or self.roles.layout != "transactions"
        """Whether the dates are those of valuations, and not of transactions."""
        self.row_claim, self.unnamed = self._identify()
        self.origins = self._read_accidents(data)
        sound = np.ones(len(table), dtype=bool)
        self.dates = read_valuations(table, self.date_header, data, self.origins, sound, not self.valued)
        self.days = self.dates.moments if self.dates.unit else day_numbers(table, self.date_header)
        self.ranks = _sequence(table, data.sequence) if data.sequence else None
        self.order = _ordered(self.row_claim, self.days, self.ranks)
        """The rows, by claim and then in time."""

        claims, moments = self.row_claim[self.order], self.dates.moments[self.order]
        ends = np.flatnonzero(np.append((claims[1:] != claims[:-1]) | (moments[1:] != moments[:-1]), True))
        self.step_end = ends.astype(np.int32)
        """The place in `order` of each step's last row."""
        self.step_claim, self.step_moment = claims[ends], moments[ends]
        self.vanished = np.zeros(len(ends), dtype=bool)
        """The steps that stand for a claim's absence from a snapshot, and have no rows of their own."""
        if data.snapshots:
            self._add_absences()
        self.opens = np.append(True, self.step_claim[1:] != self.step_claim[:-1])
        """The steps that are their claim's first."""
        self.first_step = np.flatnonzero(self.opens)

    def _identify(self) -> tuple[Codes, Bools]:
        """A row that names no claim stands alone, to be refused unless `data.where` leaves it out."""
        first, *others = (self.table.cells[header] for header in self.claim_headers)
        numbers = first.identities.astype(np.int64)
        for column in others:
            more = column.identities
            numbers = compact(numbers * (int(more.max()) + 1) + more)[1].astype(np.int64)
        unnamed = ~first.filled
        numbers[unnamed] = numbers.max() + 1 + np.arange(np.count_nonzero(unnamed))
        return compact(numbers)[1].astype(np.int32), unnamed

    def _read_accidents(self, data: DataSettings) -> Origins:
        """Dates that all open or close a month name periods, unless the claims are so few that it may be chance."""
        origins = read_origins(self.table, self.origin_header, data)
        periods, codes = self.table.read_periods(self.origin_header)
        dated = all(one.day for one in periods if isinstance(one, Period))
        if origins.daily or not dated or self.row_claim.max() + 1 >= _CLAIMS_IN_A_PERIOD * len(periods):
            return origins
        starts = np.array([one.start if isinstance(one, Period) else 0 for one in periods], dtype=np.int32)
        return Origins(starts[codes], 1, daily=True, faults=origins.faults)

    def _add_absences(self) -> None:
        dates, places = compact(self.step_moment)
        continues = np.append((np.diff(self.step_claim) == 0) & (np.diff(places) == 1), False)
        gone = np.flatnonzero(~continues & (places < len(dates) - 1) & (self.step_moment > 0))
        self.step_end = np.insert(self.step_end, gone + 1, self.step_end[gone])
        self.step_claim = np.insert(self.step_claim, gone + 1, self.step_claim[gone])
        self.step_moment = np.insert(self.step_moment, gone + 1, dates[places[gone] + 1])
        self.vanished = np.insert(self.vanished, gone + 1, True)

    def name(self, row: int) -> str:
        """The claim of a row."""
        return " / ".join(self.table.text(row, header) for header in self.claim_headers)

    def error(self, row: int, header: str, problem: str) -> InputError:
        claim = "" if self.unnamed[row] else f", claim {self.name(row)}"
        return InputError(f"{self.table.place(row)}{claim}, column '{header}': {problem}")

    def steps_at(self, moment: int) -> Ints:
        """Each claim's latest step by this moment, or -1."""
        reached = np.add.reduceat(self.step_moment <= moment, self.first_step, dtype=np.int32)
        return np.where(reached > 0, self.first_step + reached - 1, -1)

    def rows_of(self, steps: Ints) -> Ints:
        """The last row of each of these steps."""
        return self.order[self.step_end[steps]].astype(np.int64)

    def running_sums(self, movements: Floats) -> Floats:
        """For each step, the sum of its claim's rows up to it."""
        totals = np.zeros(len(self.step_end))
        own = self.step_end[~self.vanished]
        totals[~self.vanished] = np.add.reduceat(movements[self.order], np.append(0, own[:-1] + 1))
        # One running sum down the whole file would lose the cents. Each pass adds every claim's next month.
        steps = self.first_step
        continues = np.append(~self.opens[1:], False)
        while len(steps := steps[continues[steps]] + 1):
            totals[steps] += totals[steps - 1]
        return totals.round(DECIMALS)

    def latest_values(self, balances: Floats, *, released: bool) -> Floats:
        """For each step, its claim's last value that is not NaN. A `released` one ends when the claim vanishes."""
        ordered = balances[self.order]
        places = np.where(np.isnan(ordered), np.int32(-1), np.arange(len(ordered), dtype=np.int32))
        last = np.maximum.accumulate(places)[self.step_end]
        previous_end = np.append(np.int32(-1), self.step_end[:-1])
        too_old = np.where(self.opens | (self.vanished & released), previous_end, np.int32(-1))
        return np.where(last > np.maximum.accumulate(too_old), ordered[last], 0.0)

    def changes(self, totals: Floats) -> Floats:
        """What each step adds to its claim's amount."""
        changes = np.diff(totals, prepend=0.0)
        changes[self.first_step] = totals[self.first_step]
        return changes

    @cached_property
    def ties(self) -> Ints:
        """For each place in `order`, a number that it shares with the rows that only the file's order sets apart."""
        apart = np.zeros(len(self.order) - 1, dtype=bool)
        for values in (self.row_claim, self.days, self.ranks):
            if values is not None:
                ordered = values[self.order]
                apart |= ordered[1:] != ordered[:-1]
        return np.append(True, apart).cumsum(dtype=np.int32)


def header_of(table: Table, name: str, setting: str) -> str:
    header = table.find(name)
    if header is None:
        raise InputError(f"{setting}: {table.name} has no column '{name}'. {suggestion(name, table.columns)}")
    return header


def day_numbers(table: Table, header: str) -> Codes:
    """Numbers that order the dates of a column. A period is its first day, and a cell that is neither is 0."""
    periods, codes = table.read_periods(header)
    days = [32 * one.start + (one.day.day if one.day else 1) if isinstance(one, Period) else 0 for one in periods]
    return np.array(days, dtype=np.int32)[codes]


def _sequence(table: Table, name: str) -> Codes:
    """Each row's rank by its number or its time."""
    header = header_of(table, name, "data.sequence")
    column = table.cells[header]
    table.check(column.filled, header, "it is blank, so the row has no place in data.sequence. Fill it in.")
    if column.numeric:
        return _ranks(table.numbers(header))
    texts, codes = column.coded
    # Texts of one pattern, such as T000123 or 2024-03-01 09:15, sort as their digits do. T9 and T10 would not.
    patterns = np.array([_pattern(text) for text in texts])
    table.check(
        patterns[codes] == patterns[codes[0]],
        header,
        f"it is not of the same form as '{texts[codes[0]]}', so the two cannot be put in order. Give data.sequence a "
        "column of numbers, or of times such as 2024-03-01 09:15:00.",
    )
    return np.unique(texts, return_inverse=True)[1][codes]


def _pattern(text: str) -> str:
    return text.translate(_DIGITS)


def _ranks(numbers: Floats) -> Codes:
    if (numbers == numbers.round()).all():
        return compact(numbers.astype(np.int64))[1]
    return np.unique(numbers, return_inverse=True)[1]


def _ordered(claims: Codes, days: Codes, ranks: Codes | None) -> Codes:
    rows = np.arange(len(claims)) if ranks is None else np.argsort(ranks, kind="stable")
    distinct, places = compact(days)
    keys = (claims.astype(np.int64) * len(distinct) + places)[rows]
    if (int(keys.max()) + 1) * len(rows) >= 2**63:
        return rows[np.argsort(keys, kind="stable")].astype(np.int32)
    # Sorting numbers that end in their own place is several times quicker than a stable argsort.
    keys = keys * len(rows) + np.arange(len(rows))
    keys.sort()
    return rows[keys % len(rows)].astype(np.int32)
