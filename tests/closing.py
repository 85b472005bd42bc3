"""The steady book of tests/reference/quarter-end, at any date."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from tests.support import cli

DATES = {"december": "2024-12-31", "march": "2025-03-31", "june": "2025-06-30", "september": "2025-09-30"}
PAYMENTS = [800, 500, 300, 200, 100, 50, 20]
PAID = [200, 300, 200, 100, 100, 50, 30, 20]
REPORTED = [600, 300, 100]


def level_claims(paid=PAID, reported=REPORTED, first="2020Q1", last="2025Q4"):
    """Transactions of a book in which every accident quarter runs off alike."""
    return [
        {
            "accident_date": str((quarter.start_time + pd.Timedelta(days=44)).date()),
            "transaction_date": str((quarter + lag).end_time.date()),
            "paid": amount,
            "incurred": reported[lag] if lag < len(reported) else 0,
        }
        for quarter in pd.period_range(first, last, freq="Q")
        for lag, amount in enumerate(paid)
    ]


def by_quarter(column, amount, first="2020Q1"):
    return [{"quarter": str(quarter), column: amount} for quarter in pd.period_range(first, "2025Q4", freq="Q")]


def steady(date, **sections):
    data = {
        "rows": level_claims(),
        "value": "paid",
        "exposure_table": by_quarter("premium", 1250),
        "as_of": DATES.get(date, date),
        "earned_only": True,
    }
    return sections | {"data": data | sections.get("data", {})}


def with_yearly_ages(date, **sections):
    """The steady book as a triangle of year ends with one interim diagonal."""
    valuation = pd.Period(DATES[date], "Q")
    by_quarter = np.cumsum(np.convolve(PAID + [0] * 30, np.ones(4)))
    rows = []
    for year in range(2020, valuation.year + 1):
        latest = (valuation - pd.Period(f"{year}Q1")).n + 1
        premium = 1250 * min(latest, 4)
        for age in sorted({*range(4, latest, 4), latest}):
            rows.append({"origin": year, "age": 3 * age, "paid": by_quarter[age - 1], "premium": premium})
    return {"data": {"rows": rows, "value": "paid", "exposure": "premium", "earned_only": True}, **sections}


def run(config, *arguments, code=0):
    """A study through the command line. It writes tables alone, if it writes."""
    Path("study.yaml").write_text(json.dumps(config))
    formats = ["--format", "csv"] if "-o" in arguments and "--format" not in arguments else []
    return cli("run", "study.yaml", "--json", *arguments, *formats, code=code)


def said(ran, level="warning", analysis=None):
    messages = [one for one in ran.json["messages"] if one["level"] == level]
    return "\n".join(one["message"] for one in messages if analysis in (None, one["analysis"]))


def total(ran, analysis, column="reserve"):
    return ran.table(f"{analysis}.totals")[column].sum()
