"""Time is counted in whole months from the start of year 0: 1997 runs from 12 x 1997 to 12 x 1998."""

from calendar import monthrange
from functools import cache

Origin = int | str
"""An origin's label: 1997, `1997H1`, `1997Q1` or `1997-01`."""


def origin_label(start: int, months: int) -> Origin:
    """The label of the period that starts at `start`. A fiscal year takes the number of the year it ends in."""
    year, month = divmod(start, 12)
    if months == 12:
        return (start + 11) // 12
    if months in (3, 6) and month % months == 0:
        return f"{year}{'Q' if months == 3 else 'H'}{month // months + 1}"
    return f"{year}-{month + 1:02}"


@cache
def valuation_label(moment: int) -> str:
    """The date of the month end at `moment`, as in 1997-12-31."""
    year, month = divmod(moment - 1, 12)
    return f"{year:04}-{month + 1:02}-{monthrange(year, month + 1)[1]}"


def is_numbered(moment: int) -> bool:
    """Periods that are numbered 1, 2, 3 stand on the clock as the years 1, 2 and 3."""
    return moment < 12_000


def valuation_name(moment: int) -> str:
    """A valuation as a message gives it: 1997-12-31, or `period 11` where origins are numbered."""
    if not is_numbered(moment):
        return valuation_label(moment)
    period, month = divmod(moment - 1, 12)
    return f"period {period}" if month == 11 else f"month {month + 1} of period {period}"
