"""The valuation date of a table, and what is doubtful about it."""

from calendar import monthrange

import numpy as np

from reservecli.core.triangles.calendar import valuation_name
from reservecli.errors import InputError
from reservecli.inputs.as_of import MONTHS_BETWEEN, Scheduled
from reservecli.inputs.cells.dates import Period, parse_period
from reservecli.inputs.settings import DataSettings
from reservecli.inputs.triangles.observations import Observations

_QUIET_DAYS = 4
"""A month may end in a weekend and a holiday on which nothing is booked."""
_DAYS_TO_EXTRACT = 10
"""An extract for a close is taken this soon after it, and so may hold the first days of the next period."""


def find_valuation(found: Observations, data: DataSettings) -> None:
    """Set `cut`. Zeros, dashes and errors that only fill out the grid beyond it are future cells."""
    moments = found.moments
    as_of = stated_valuation(data)
    written = found.placed & ~np.isnan(found.amounts)
    end = int(moments.max(where=written, initial=0))
    last = int(moments.max(where=written & (found.amounts != 0), initial=0)) or end
    # A diagonal with no movement is data. Padding shows itself by ending in the corner of the grid.
    if found.incremental and (found.transactions or len(np.unique(found.starts[written & (moments == end)])) > 1):
        last = end
    if found.transactions and as_of is not None:
        found.cut = as_of
    else:
        found.cut = min(last, as_of or last)
    known = written & (moments <= found.cut)
    if not known.any():
        raise InputError(f"{found.table.name} has no amounts by {valuation_name(found.cut)}. Check --as-of.")
    if not found.transactions:
        found.cut = int(moments.max(where=known, initial=0))
    if last < end and found.cut >= last and not found.transactions:
        found.notes.append(f"Zeros and dashes after {valuation_name(found.cut)} are taken as future cells.")
    if as_of is not None:
        _check_freshness(found, data, as_of, min(last, found.cut))
    elif found.transactions:
        _check_guess(found, data)


def stated_valuation(data: DataSettings) -> int | None:
    if not data.as_of:
        return None
    period = parse_period(data.as_of)
    if period.fiscal and data.year_end is None:
        raise InputError(f"--as-of {data.as_of} is a fiscal year. Give its last day, or set data.year_end.")
    return period.in_years_ending(data.year_end or 12).end


def _check_freshness(found: Observations, data: DataSettings, as_of: int, last: int) -> None:
    """`last` is as far as the data goes, up to `as_of`."""
    date = valuation_name(as_of)
    last_date = valuation_name(last)
    if isinstance(data.as_of, Scheduled):
        _refuse_stale(found, data.as_of.word, as_of, last)
    if found.cut < as_of:
        found.warnings.append(f"There is no valuation at {date}, so the one at {last_date} is used.")
    elif as_of - last >= 3 or (last < as_of and _moves_every_month(found, last)):
        stale = (
            f"The transactions in {found.table.name} end by {last_date}; nothing is taken to move until {date}. "
            "Check that the extract is not stale."
        )
        found.warnings.append(stale)
        if isinstance(data.as_of, Scheduled):
            found.alerts.append(stale)


def _refuse_stale(found: Observations, word: str, as_of: int, last: int) -> None:
    """Data that stops a whole period short, not counting the few days by which an extract runs past its close."""
    stops_at = valuation_name(last)
    day = _last_day(found, last) if found.transactions else None
    covered = last
    if day is not None:
        stops_at = f"{stops_at[:-2]}{day:02}"
        runs_on = (found.moments > last).any()
        if day <= _DAYS_TO_EXTRACT and not runs_on and _moves_every_month(found, last):
            covered -= 1
    if as_of - covered >= MONTHS_BETWEEN[word]:
        raise InputError(
            f"{found.table.name} is stale: it stops at {stops_at}, and {word} is {valuation_name(as_of)}. Bring it up "
            "to date, or give the valuation date with --as-of."
        )


def _moves_every_month(found: Observations, last: int) -> bool:
    """Whether the half-year to `last` has transactions in each month, so that a month with none stands out."""
    return bool(np.isin(np.arange(last - 5, last + 1), found.moments).all())


def _check_guess(found: Observations, data: DataSettings) -> None:
    """Without `as_of`, one early transaction of a new month would count as the whole month."""
    taken = f"The valuation date is taken as {valuation_name(found.cut)}, the month of the last transaction"
    day = _last_day(found, found.cut)
    year, month = divmod(found.cut - 1, 12)
    if day is not None and day < monthrange(year, month + 1)[1] - _QUIET_DAYS:
        alert = (
            f"{taken}, though {found.table.name} stops on day {day} of that month. Set --as-of (data.as_of) to the "
            "date, or to last_quarter_end for a scheduled run."
        )
        found.warnings.append(alert)
        found.alerts.append(alert)
    elif (found.cut - (data.year_end or 12)) % 3:
        found.warnings.append(f"{taken}. Set --as-of if it is another.")


def _last_day(found: Observations, month_end: int) -> int | None:
    """The day of the last transaction in a month. None if the dates only name periods, as first days do."""
    if found.aged or not found.roles.development:
        return None
    periods, _ = found.table.read_periods(found.roles.development)
    dated = [period for period in periods if isinstance(period, Period) and period.day]
    if all(period.opens_month for period in dated):
        return None
    return max((period.day.day for period in dated if period.day and period.start + 1 == month_end), default=None)
