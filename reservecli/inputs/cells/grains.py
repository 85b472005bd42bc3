"""Which periods a column of origin dates stands for."""

from collections.abc import Sequence
from itertools import pairwise
from math import gcd

from reservecli.inputs.cells.dates import AmbiguousDateError, Period, parse_periods
from reservecli.inputs.cells.labels import age_number


def spacing(moments: Sequence[int]) -> int:
    """The longest of a year, half, quarter and month that divides every gap."""
    step = gcd(12, *(moment - moments[0] for moment in moments))
    return step if step in (3, 6, 12) else 1


def places_in_time(labels: Sequence[str]) -> Sequence[float]:
    """The numbers of these ages, or else the starts of these periods. Empty unless all can be read."""
    ages = [age for label in labels if (age := age_number(label)) is not None]
    if len(ages) == len(labels):
        return ages
    try:
        starts = [one.start for one in parse_periods(labels) if isinstance(one, Period)]
    except AmbiguousDateError:
        return []
    return starts if len(starts) == len(labels) else []


def evenly_spaced(labels: Sequence[str]) -> bool:
    """Whether these are ages or periods that go up or down a lag, a month, a quarter, a half or a year at a time."""
    steps = {later - earlier for earlier, later in pairwise(places_in_time(labels))}
    return len(steps) == 1 and abs(steps.pop()) in (0.25, 0.5, 1, 3, 6, 12)


def are_running_dates(labels: Sequence[str]) -> bool:
    """Whether these are evenly spaced years or dates, even if a number format has made 2019 into 2,019."""
    try:
        starts = [one.start for one in parse_periods(labels) if isinstance(one, Period) and not one.numbered]
    except AmbiguousDateError:
        return False
    steps = {later - earlier for earlier, later in pairwise(starts)}
    return len(starts) == len(labels) and len(steps) == 1 and abs(steps.pop()) in (1, 3, 6, 12)


def periods_meant(periods: Sequence[Period], longest: int = 12) -> dict[Period, Period] | None:
    """The period that each date opens or closes, where they all do. None for dates such as those of accidents."""
    dates = [period for period in periods if period.day]
    opening = all(period.opens_month for period in dates)
    if not opening and not all(period.closes_month for period in dates):
        return None
    months = min(longest, spacing([period.start for period in dates]))
    if len({period.start for period in dates}) == 1 and dates[0].end % 12:
        months = 1
    return {period: Period(period.end if opening else period.end - months, months) for period in dates}


def months_meant(periods: Sequence[Period], longest: int = 12) -> dict[Period, Period]:
    """Months that are all a quarter or more apart name longer periods: 202403 closes one and 2024-07 opens one."""
    starts = sorted({period.start for period in periods})
    if len(starts) < 3 or (months := min(longest, spacing(starts))) == 1:
        return {}
    back = months - 1 if starts[0] % 3 == 2 else 0
    return {period: Period(period.start - back, months) for period in periods}
