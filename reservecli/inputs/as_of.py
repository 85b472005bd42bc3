"""Valuation dates that are given as words, so that one config serves every close."""

from datetime import date

from reservecli.core.triangles.calendar import valuation_label

MONTHS_BETWEEN = {"last_month_end": 1, "last_quarter_end": 3, "last_year_end": 12}


class Scheduled(str):
    """The date that one of the words stood for on the day of the run."""

    word = ""


def last_end(word: str, today: date, year_end: int) -> Scheduled:
    """The last such date before today. Quarters and years are counted from the month `year_end`."""
    this_month = 12 * today.year + today.month - 1
    moment = this_month - (this_month - year_end) % MONTHS_BETWEEN[word]
    scheduled = Scheduled(valuation_label(moment))
    scheduled.word = word
    return scheduled
