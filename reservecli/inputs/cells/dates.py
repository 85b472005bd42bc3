"""Periods and dates, as people write them."""

import re
from calendar import monthrange
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

from reservecli.core.triangles.calendar import is_numbered
from reservecli.inputs.cells.labels import unmarked, years_back

DateOrder = Literal["dmy", "mdy", "ymd"]

TIME = r"[ T]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([AaPp][Mm])? ?(Z|UTC|[-+]\d\d(:?\d\d)?)?$"
"""A time of day after a date. It is dropped: the day is the one that is written, in whatever zone."""

_FIX = "write a year, a period such as 1997Q4 or 1997-12, or a date such as 1997-12-31"
_NAMES = "JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER"
_MONTHS = {name[:size]: month for month, name in enumerate(_NAMES.split(), 1) for size in (3, 4, 9)}
_THREE_PARTS = re.compile(r"(\d{1,2})[-/. ]+(\d{1,2})[-/. ]+(\d{4}|\d\d)")
_SPLIT_YEAR = re.compile(r"(\d{4}) ?[-/] ?(\d{4}|\d\d)")
_SERIAL = re.compile(r"([0-9]{5})([.,][0-9]+)?")
_YEAR_AS_AMOUNT = re.compile(r"([12])(?:[, \xa0\u202f']([09]\d\d)(?:\.0+)?|\.([09]\d\d)0*[Ee]\+0?3)")
"""A spreadsheet's number format, applied to the years as well: 1,997 or 1.997E+03."""
_EXCEL_EPOCH = date(1899, 12, 30)
_SERIAL_OF_1960, _SERIAL_OF_2100 = 21_916, 73_051


@dataclass(frozen=True)
class Period:
    """Whole months on the clock of `core.triangles.calendar`. A date stands for the month that it closes or opens."""

    start: int
    months: int
    day: date | None = None
    fiscal: bool = False
    """A year such as FY2020 or 2019/20, which does not say in which month it ends. It is held as 2020."""

    @property
    def end(self) -> int:
        """As a valuation: the first of a month is the close of the month before."""
        return self.start if self.opens_month else self.start + self.months

    @property
    def opens_month(self) -> bool:
        return self.day is not None and self.day.day == 1

    @property
    def closes_month(self) -> bool:
        return self.day is not None and self.day.day == monthrange(self.day.year, self.day.month)[1]

    @property
    def numbered(self) -> bool:
        """Whether it is period 1, 2 or 3 of no particular calendar."""
        return self.day is None and is_numbered(self.start)

    def in_years_ending(self, month: int) -> "Period":
        """A year as the one that ends in this month of it. Other periods are as they were."""
        return Period(self.start + month - 12, 12) if self.months == 12 else self


class AmbiguousDateError(ValueError):
    """The text is a different date in different countries."""


def _year(digits: str) -> int:
    if len(digits) == 2:
        return int(digits) + (1900 if int(digits) >= 60 else 2000)
    if len(digits) != 4 or not 1000 <= int(digits) < 3000:
        raise ValueError(f"{digits} is not a plausible year")
    return int(digits)


def _month(year: str, month: str | int) -> Period:
    if not 1 <= int(month) <= 12:
        raise ValueError(_FIX)
    return Period(12 * _year(year) + int(month) - 1, 1)


def _day(year: str, month: str | int, day: str) -> Period:
    start = _month(year, month).start
    try:
        return Period(start, 1, date(start // 12, int(month), int(day)))
    except ValueError:
        raise ValueError("that month has no such day") from None


def _part(year: str, letter: str, number: str) -> Period:
    months = 3 if letter == "Q" else 6
    if months * int(number) > 12:
        raise ValueError(_FIX)
    return Period(12 * _year(year) + months * (int(number) - 1), months)


def _tidy(text: str) -> str:
    return re.sub(TIME, "", " ".join(text.upper().split()))


def parse_period(text: str, order: DateOrder | None = None) -> Period:
    """Read a year, half, quarter, month or date; raise ValueError for anything else, or if it could be two dates."""
    text = _tidy(text) if len(text) < 60 else ""
    # Tables of results give the valuations of numbered periods as dates.
    if found := re.fullmatch(r"(0\d{3})-(\d\d)-(2[89]|3[01])", text):
        year, month, day = map(int, found.groups())
        return Period(12 * year + month - 1, 1, date(year, month, day))
    if found := re.fullmatch(r"PERIOD (\d{1,3})", text):
        return Period(12 * int(found[1]), 12)
    if found := re.fullmatch(r"(\d{4})[-/. ](\d\d?)[-/. ](\d\d?)|(\d{4})(\d\d)(\d\d)", text):
        return _day(*filter(None, found.groups()))
    if found := re.fullmatch(r"(AY|PY|UY|UWY|CY|RY|FY)?[ _-]?(\d{1,4})(?:[.,]0+)?\*?", text):
        if text[0] in "-_":
            raise ValueError(_FIX)
        counted = len(found[2]) < 4 and not (found[1] and len(found[2]) == 2)
        return Period(12 * (int(found[2]) if counted else _year(found[2])), 12, fiscal=found[1] == "FY")
    if found := re.fullmatch(r"(\d{4}|\d\d)[-/ _.]?([QH])([1-4])", text):
        return _part(found[1], found[2], found[3])
    if found := re.fullmatch(r"(?:([QH])([1-4])|([1-4])([QH]))[-/ _.']*(\d{4}|\d\d)", text):
        return _part(found[5], found[1] or found[4], found[2] or found[3])
    if found := re.fullmatch(r"(\d{4})(?:[-/]|[- ]?M)(\d\d?)|(\d{4})\.?(\d\d)", text):
        return _month(*filter(None, found.groups()))
    if found := re.fullmatch(r"(\d\d?)[-/.](\d{4})", text):
        return _month(found[2], found[1])
    if found := _THREE_PARTS.fullmatch(text):
        readings = _readings(found, [order] if order else ["dmy", "mdy"])
        if len(set(readings.values())) > 1:
            raise AmbiguousDateError("the day and the month could be either way round; write it as 1997-12-31")
        if not readings:
            raise ValueError(f"there is no such date{f' in the order {order}' if order else ''}")
        return next(iter(readings.values()))
    return _with_month_name(text)


def _readings(parts: re.Match[str], orders: Sequence[DateOrder]) -> dict[DateOrder, Period]:
    readings = {}
    for order in orders:
        named = dict(zip(order, parts.groups(), strict=True))
        try:
            readings[order] = _day(named["y"], named["m"], named["d"])
        except ValueError:
            continue
    return readings


def _with_month_name(text: str) -> Period:
    words = re.findall(r"[A-Z]+|\d+", re.sub(r"(?<=\d)(ST|ND|RD|TH)\b|^(MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*", "", text))
    names, numbers = [word for word in words if word.isalpha()], [word for word in words if word.isdecimal()]
    if len(names) != 1 or names[0] not in _MONTHS or len(numbers) not in (1, 2):
        raise ValueError(_FIX)
    if len(numbers) == 1:
        return _month(numbers[0], _MONTHS[names[0]])
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    return _day(year, _MONTHS[names[0]], day[:3])


def parse_periods(texts: Sequence[str], order: DateOrder | None = None) -> list[Period | str]:
    """A column's distinct texts as periods, or why each is not one. What one text leaves open, the others settle."""
    texts = [unmarked(text) for text in texts]
    filled = [_tidy(text) for text in texts if text[:1].isdecimal()]
    order = order or _date_order(filled)
    serials = [int(found[1]) for text in filled if (found := _SERIAL.fullmatch(text))]
    # 20199 among years is a slip of the finger, and 20191 to 20194 are quarters; neither is a day in 1955.
    years = sum(bool(re.fullmatch(r"\d{1,4}", text)) for text in filled)
    dated = len(serials) > years and max(serials) >= _SERIAL_OF_1960
    # 2011-12 is a month, unless it stands among 2010-11 and 2012-13.
    pairs = [found for text in filled if (found := _SPLIT_YEAR.fullmatch(text))]
    running = [found[0] for found in pairs if str(int(found[1]) + 1).endswith(found[2])]
    split = running if len(running) == len(pairs) and (len(pairs) > 1 or not any(map(is_period, running))) else []
    wraps = {"99", "00"} <= set(filled)
    furthest_back = max((years_back(text) or 0 for text in texts), default=0)

    def parse(text: str) -> Period | str:
        try:
            if dated and (found := _SERIAL.fullmatch(text)) and int(found[1]) < _SERIAL_OF_2100:
                return parse_period(str(_EXCEL_EPOCH + timedelta(int(found[1]))))
            if found := _YEAR_AS_AMOUNT.fullmatch(text):
                return parse_period(found[1] + (found[2] or found[3]))
            if furthest_back and (back := years_back(text)) is not None:
                return Period(12 * (furthest_back - back + 1), 12)
            if text in split:
                return Period(12 * (_year(text[:4]) + 1), 12, fiscal=True)
            return parse_period(f"AY{text}" if wraps and len(text) == 2 else text, order)
        except ValueError as fix:
            return str(fix)

    return [parse(text) for text in texts]


def is_period(text: str) -> bool:
    """Whether the text could be a period or a date in some column."""
    try:
        parse_period(text)
    except ValueError as error:
        return isinstance(error, AmbiguousDateError)
    return True


def is_serial(text: str) -> bool:
    """Whether the text could be a date as Excel counts them."""
    return len(text) == 5 and text.isdecimal()


def is_origin_label(text: str) -> bool:
    """Like `is_period`, for the labels that published tables use too."""
    return is_period(unmarked(text)) or years_back(text) is not None


def _date_order(texts: Sequence[str]) -> DateOrder | None:
    """The one order that reads every date that any order reads. Raises if there are several, or none."""
    dates = [found for text in texts if (found := _THREE_PARTS.fullmatch(text))]
    # Nobody writes a two-digit year first with slashes or points, but some do with hyphens.
    orders: list[DateOrder] = ["dmy", "mdy", "ymd"] if all("-" in found[0] for found in dates) else ["dmy", "mdy"]
    readings = {found[0]: read for found in dates if (read := _readings(found, orders))}
    fitting = [order for order in orders if all(order in read for read in readings.values())]
    if not fitting:
        examples = dict.fromkeys(next((t for t, read in readings.items() if o not in read), "") for o in orders[:2])
        raise AmbiguousDateError(f"{' and '.join(map(repr, examples))} put the day and the month in different orders")
    for text, read in readings.items():
        if len({read[order] for order in fitting}) > 1:
            raise AmbiguousDateError(f"'{text}' could be in the order {' or '.join(fitting)}")
    return fitting[0]
