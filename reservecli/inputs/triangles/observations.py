"""The rows of any layout as one thing: an amount, for an origin, at a moment."""

from dataclasses import dataclass, field

import numpy as np

from reservecli.core.arrays import Bools, Floats
from reservecli.errors import InputError, listing
from reservecli.inputs import names
from reservecli.inputs.cells.columns import Codes, Kinds, compact
from reservecli.inputs.cells.labels import is_prior
from reservecli.inputs.cells.numbers import BAD, BLANK, MISSING
from reservecli.inputs.left_out import Omission
from reservecli.inputs.measures.columns import spelled_out, with_measures
from reservecli.inputs.settings import MONTHS_IN, DataSettings
from reservecli.inputs.table import Table, not_a_number
from reservecli.inputs.triangles.survey import Roles, exposure_beside, find_roles, is_incremental, value_column
from reservecli.inputs.triangles.timeline import GRAINS, OLDEST, Fault, read_counts, read_origins, read_valuations
from reservecli.inputs.triangles.total_segments import TotalSegments
from reservecli.inputs.triangles.wide import AMOUNTS, HEADERS, PRIOR_ADVICE, lengthen


@dataclass
class Observations:
    """Arrays have an entry for each row of `table`."""

    table: Table
    roles: Roles
    value: str
    incremental: bool
    starts: Codes
    months: int
    """The length of an origin period."""
    moments: Codes
    amounts: Floats
    kinds: Kinds
    placed: Bools
    """Rows whose origin and moment could be read."""
    faults: list[Fault]
    development: str
    """How the development column was understood."""
    aged: bool
    """Whether it holds ages or lags, and not dates."""
    daily: bool
    """Whether the origins are the dates of single claims."""
    recorded: int
    """The months to which transactions are dated."""
    cut: int = 0
    """The moment after which nothing counts."""
    step: int = 0
    """The months between the valuations that transactions are rolled up to."""
    ages_from: Floats | None = None
    totals: Bools | None = None
    """Rows that only add up other segments."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    alerts: list[str] = field(default_factory=list)
    """Those of the warnings that even a quiet run must print."""

    @property
    def transactions(self) -> bool:
        return self.roles.layout == "transactions" and self.incremental

    def say(self, row: int, header: str, problem: str) -> str:
        """A problem with a cell, under the header that the file has for it."""
        shown = self.table.text(row, HEADERS) if header in (HEADERS, AMOUNTS) else header
        return f"{self.table.place(row)}, column '{shown}': {problem}"


def observe(table: Table, data: DataSettings) -> Observations:
    roles = find_roles(table, data)
    table = with_measures(table, data.sums, None if roles.across else data.value, exposure_beside(data))
    if exposure := exposure_beside(data):
        table.require(exposure)
    table, value = (
        (lengthen(table, data, roles), AMOUNTS) if roles.across else (table, value_column(table, data, roles))
    )
    incremental = is_incremental(data, roles, (data.value or "") if roles.across else spelled_out(table, value))
    table = _without_prior(table, roles, value, incremental)
    amounts, kinds = table.read_numbers(value)
    origins = read_origins(table, roles.origin or HEADERS, data)
    placed = np.ones(len(table), dtype=bool)
    for fault in origins.faults:
        placed &= ~fault.rows
    sound = placed & (np.abs(amounts) > 0)
    development = roles.development or HEADERS
    valued = read_valuations(table, development, data, origins, sound, roles.layout == "transactions" and incremental)
    for fault in valued.faults:
        placed &= ~fault.rows
    faults = [*origins.faults, *valued.faults]
    found = Observations(
        table, roles, value, incremental, origins.starts, origins.months, valued.moments, amounts, kinds, placed,
        faults, valued.reading, bool(valued.unit), origins.daily, valued.grain,
    )  # fmt: skip
    found.warnings += [*table.warnings, *origins.warnings]
    _place_ages(found, development, sound)
    if roles.layout == "intervals" and roles.age_from and incremental:
        numbers, codes, _ = read_counts(table, roles.age_from)
        found.ages_from = ages_from = (numbers * valued.unit).round()[codes] if valued.unit else None
        if ages_from is None:
            raise InputError(f"{table.name}: '{development}' must hold ages, as '{roles.age_from}' does.")
        wrong = placed & ~(ages_from < valued.moments - origins.starts)
        faults.append(
            Fault(wrong, roles.age_from, lambda _: f"it must be an age from 0 up to, but not, '{development}'.")
        )
    _drop_total_segments(found, data)
    _require_amounts(found)
    return found


def _without_prior(table: Table, roles: Roles, value: str, incremental: bool) -> Table:
    """A row such as `Prior` holds origins of many ages, so it cannot be developed."""
    if roles.origin is None:
        return table
    rows = table.pick(table.cells[roles.origin].landmarks(is_prior, names.PRIOR_CLUE))
    if not rows.any() or rows.all():
        return table
    prior = table.take(rows)
    amounts = prior.read_numbers(value)[0]
    if not incremental and len(given := np.flatnonzero(np.abs(amounts) > 0)):
        valuations = prior.pick(table.cells[roles.development or HEADERS].coded[1])
        amounts = amounts[valuations == valuations[given[-1]]]
    what = f"'{prior.text(0, roles.origin)}' in row {listing(np.unique(prior.lines).tolist())}"
    return table.take(~rows).leaving_out([Omission(what, amounts.tolist(), PRIOR_ADVICE)])


def find_bad_amounts(found: Observations) -> None:
    """Only those up to the valuation date count, so call it once that is known."""
    table, value, kinds, faults = found.table, found.value, found.kinds, found.faults
    past = found.placed & (found.moments <= found.cut)
    faults.append(Fault(past & (kinds == BAD), value, lambda row: not_a_number(table.text(row, value))))
    if found.incremental:
        unknown = (
            "is an unknown movement, which leaves every later total unknown. Fill it in, with 0 if there was none."
        )
        faults.append(Fault(past & (kinds == MISSING), value, lambda row: f"'{table.text(row, value)}' {unknown}"))
    if found.transactions:
        faults.append(Fault(past & (kinds == BLANK), value, lambda _: "it is blank. Fill in an amount, or 0."))
    found.faults = [fault for fault in faults if fault.rows.any()]


def _place_ages(found: Observations, development: str, sound: Bools) -> None:
    ages = found.moments - found.starts
    early, late = found.placed & (ages <= 0), found.placed & (ages > OLDEST)
    if found.roles.layout == "intervals":
        sound = found.placed
    # A table by calendar period has cells before each origin began. They are harmless while they hold nothing.
    found.faults += [
        Fault(early & sound, development, lambda _: "this is before its origin period. Correct one or the other."),
        Fault(
            late,
            development,
            lambda _: f"this is over {OLDEST // 12} years after its origin. Correct one or the other.",
        ),
    ]
    found.placed &= ~(early | late)


def _drop_total_segments(found: Observations, data: DataSettings) -> None:
    """Rows labelled as a total of the other segments would count everything twice."""
    table = found.table
    chosen = {table.find(name) for name in data.where}
    splitting = {table.find(name) for name in data.by}
    totals = TotalSegments(table, found.starts, found.moments, found.amounts, found.placed)
    for header in table.columns:
        if header not in (*chosen, found.value, found.roles.origin, found.roles.development, HEADERS):
            totals.look_in(header, single_claims=found.daily, splitting=header in splitting)
    if totals.notes:
        found.totals = found.placed & ~totals.kept
        found.placed = totals.kept
    found.notes += totals.notes
    found.warnings += totals.warnings


def _require_amounts(found: Observations) -> None:
    if (found.placed & ~np.isnan(found.amounts)).any():
        return
    unreadable = Fault(found.kinds == BAD, found.value, lambda row: not_a_number(found.table.text(row, found.value)))
    for fault in [*found.faults, unreadable]:
        if fault.rows.any():
            row = int(fault.rows.argmax())
            raise InputError(found.say(row, fault.header, fault.explain(row)))
    raise InputError(f"{found.table.name} has no amounts{'' if found.roles.across else f' in {found.value!r}'}.")


def set_grain(found: Observations, data: DataSettings) -> None:
    """Put single claims and transactions straight into their periods, so that no monthly triangle is ever built."""
    daily, recorded = found.daily, found.recorded
    months = MONTHS_IN.get(data.origin_grain or "") or (12 if daily else found.months)
    name, year_end = found.table.name, data.year_end or 12
    if months < found.months:
        raise InputError(f"data.origin_grain cannot be {data.origin_grain}: {name} has {GRAINS[found.months]}s only.")
    starts = compact(found.starts[found.placed])[0]
    if (data.year_end or months > found.months) and ((starts - year_end) % found.months).any():
        raise InputError(
            f"The origin {GRAINS[found.months]}s of {name} straddle a year that ends in month {year_end}. "
            "Correct data.year_end."
        )
    if year_end != 12 and months == found.months < 12 and not daily:
        raise InputError(
            f"data.year_end applies to years, and {name} has {GRAINS[months]}s. Add data.origin_grain: year."
        )
    if found.transactions:
        found.step = MONTHS_IN.get(data.development_grain or "") or max(months, recorded)
        if found.step < recorded:
            raise InputError(
                f"data.development_grain cannot be {data.development_grain}: {name} has {GRAINS[recorded]}s only."
            )
        found.moments = found.moments + (found.cut - found.moments) % found.step
    if daily or (found.transactions and months > found.months):
        found.starts = found.starts - (found.starts - year_end) % months
        found.months = months
