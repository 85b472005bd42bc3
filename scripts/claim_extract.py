"""Invents the claim extract in sample_data/close, with its premium, claim expenses and carried reserves.

    python -m scripts.claim_extract

Claims are drawn one by one and run to their end. The files hold what is known of them on the day of the extract.
"""

import csv
import io
from collections import Counter
from dataclasses import dataclass, replace
from datetime import date, timedelta
from math import exp, log
from pathlib import Path
from random import Random
from statistics import NormalDist

FOLDER = Path(__file__).parent.parent / "sample_data" / "close"
SEED = 2025
YEARS = range(2018, 2027)
EXTRACTED = date(2026, 1, 4)
CLOSES = [date(2024, 12, 31), date(2025, 3, 31), date(2025, 6, 30), date(2025, 9, 30), date(2025, 12, 31)]
UNITS = ("east", "east", "south", "west", "west")
YEARLY_TREND = 1.04
LOSS_RATIO = 0.7
STORM_CLAIMS = 14
STORMS = {"hail20": date(2020, 5, 18), "wind22": date(2022, 9, 27), "frost24": date(2024, 1, 15)}
LARGE_LOSSES = [
    ("liability", date(2018, 8, 9), 780_000),
    ("auto", date(2019, 11, 22), 610_000),
    ("liability", date(2020, 3, 3), 1_150_000),
    ("property", date(2021, 7, 14), 690_000),
    ("liability", date(2022, 10, 6), 920_000),
    ("liability", date(2023, 6, 19), 840_000),
    ("property", date(2025, 5, 8), 720_000),
]


@dataclass(frozen=True)
class Line:
    claims_a_quarter: int
    mean_loss: int
    days_to_report: int
    days_to_settle: int
    payments: int
    alae: float
    """As a share of the loss, as is `salvage`."""
    salvage: float
    first_reserve: float
    """The share of the cost that the first case reserve foresees."""
    ulae: float


LINES = {
    "auto": Line(26, 30_000, 20, 420, 2, alae=0.08, salvage=0.04, first_reserve=0.85, ulae=0.07),
    "liability": Line(18, 70_000, 120, 950, 3, alae=0.25, salvage=0.0, first_reserve=0.65, ulae=0.09),
    "property": Line(20, 35_000, 10, 190, 2, alae=0.04, salvage=0.03, first_reserve=0.95, ulae=0.05),
}


@dataclass(frozen=True)
class Transaction:
    claim_id: str
    line: str
    unit: str
    accident_date: date
    transaction_date: date
    loss_paid: int
    alae: int
    salvage: int
    case_reserve: int
    status: str
    cat_code: str
    paid: int
    incurred: int


class Chance:
    """Every draw comes from `random()`, whose sequence Python keeps from one version to the next."""

    def __init__(self, seed):
        self.uniform = Random(seed).random

    def around(self, mean, spread):
        """A lognormal with this mean."""
        return exp(log(mean) - spread**2 / 2 + spread * NormalDist().inv_cdf(self.uniform()))

    def below(self, count):
        return int(count * self.uniform())


def days_after(day, days):
    """No date is 29 February, so that the book can be moved by whole years."""
    later = day + timedelta(days=round(days))
    return later + timedelta(days=1) if (later.month, later.day) == (2, 29) else later


def quarter_of(day):
    return f"{day.year}Q{(day.month + 2) // 3}"


def quarter_starts():
    return [date(year, month, 1) for year in YEARS for month in (1, 4, 7, 10)]


def cost_level(day):
    return YEARLY_TREND ** (day.year - YEARS[0] + (day.month - 1) / 12)


def accidents(chance):
    """The line, date, loss and catastrophe code of each claim."""
    for name, line in LINES.items():
        for start in quarter_starts():
            for _ in range(round(chance.around(line.claims_a_quarter, 0.1))):
                yield (
                    name,
                    days_after(start, chance.below(90)),
                    chance.around(line.mean_loss, 0.6) * cost_level(start),
                    "none",
                )
    for code, day in STORMS.items():
        for _ in range(STORM_CLAIMS):
            yield "property", day, chance.around(LINES["property"].mean_loss, 0.6) * cost_level(day), code
    for name, day, loss in LARGE_LOSSES:
        yield name, day, loss, "none"


def claim(chance, claim_id, name, accident, loss, cat_code):
    """A first reserve, then payments, each of which brings the reserve nearer to what is left to pay."""
    line = LINES[name]
    cost = loss * (1 + line.alae)
    reported = days_after(accident, chance.around(line.days_to_report, 0.9))
    life = chance.around(line.days_to_settle, 0.55)
    misjudged = chance.around(line.first_reserve, 0.25)
    reserve = int(round(cost * misjudged, -2))
    unit = UNITS[chance.below(len(UNITS))]
    opened = Transaction(claim_id, name, unit, accident, reported, 0, 0, 0, reserve, "open", cat_code, 0, reserve)
    transactions = [opened]
    for number in range(1, line.payments + 1):
        left = 1 - number / line.payments
        closes = number == line.payments
        progress = 1 if closes else (number - chance.uniform()) / line.payments
        loss_paid = round(loss / line.payments)
        alae = round(loss_paid * line.alae)
        salvage = round(2 * chance.uniform() * line.salvage * loss) if closes else 0
        reserve = int(round(cost * left * misjudged**left, -2))
        paid = loss_paid + alae - salvage
        transactions.append(
            replace(
                opened,
                transaction_date=days_after(reported, number + life * progress),
                loss_paid=loss_paid,
                alae=alae,
                salvage=salvage,
                case_reserve=reserve,
                status="closed" if closes else "open",
                paid=paid,
                incurred=paid + reserve - transactions[-1].case_reserve,
            )
        )
    return transactions


def all_transactions(chance):
    transactions = []
    for number, accident in enumerate(sorted(accidents(chance), key=lambda one: one[1]), 1):
        transactions += claim(chance, f"C{number:04}", *accident)
    return sorted(transactions, key=lambda one: one.transaction_date)


def premium():
    """Earned, and from the quarter of the extract on as planned."""
    rows = []
    for name, line in LINES.items():
        expected = line.claims_a_quarter * line.mean_loss * (1 + line.alae - line.salvage)
        expected += sum(loss for its_line, _, loss in LARGE_LOSSES if its_line == name) / 32
        for start in quarter_starts():
            amount = int(round(expected * cost_level(start) / LOSS_RATIO, -3))
            rows.append({"line": name, "quarter": quarter_of(start), "premium": amount})
    return rows


def ulae(chance, transactions):
    """Half goes with what is paid in a quarter, and half with what is reported."""
    work = Counter()
    for one in transactions:
        work[one.line, quarter_of(one.transaction_date)] += (one.paid + one.incurred) / 2
    quarters = [quarter_of(start) for start in quarter_starts() if start <= CLOSES[-1]]
    return [
        {"line": name, "quarter": quarter, "paid_ulae": round(work[name, quarter] * chance.around(line.ulae, 0.08))}
        for name, line in LINES.items()
        for quarter in quarters
    ]


def retained(line, amount):
    """Of a claim's amount to date, after the treaties of configs/close.yaml."""
    excess = 0 if line == "property" else min(max(amount - 500_000, 0), 4_500_000)
    return 0.8 * (amount - excess)


def carried(chance, transactions):
    """What is truly still to be paid net of reinsurance, with a margin and an error of judgement."""
    rows = []
    for close in CLOSES:
        for name in LINES:
            cost, paid = Counter(), Counter()
            for one in transactions:
                if one.line == name and one.accident_date <= close:
                    cost[one.claim_id] += one.paid
                    paid[one.claim_id] += one.paid if one.transaction_date <= close else 0
            unpaid = sum(retained(name, cost[claim]) - retained(name, paid[claim]) for claim in cost)
            rows.append({"line": name, "as_of": close, "carried": int(round(unpaid * chance.around(1.05, 0.02), -4))})
    return rows


def as_csv(rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def files():
    chance = Chance(SEED)
    transactions = all_transactions(chance)
    return {
        "claims.csv": as_csv([vars(one) for one in transactions if one.transaction_date <= EXTRACTED]),
        "premium.csv": as_csv(premium()),
        "ulae.csv": as_csv(ulae(chance, transactions)),
        "carried.csv": as_csv(carried(chance, transactions)),
    }


if __name__ == "__main__":
    for name, text in files().items():
        (FOLDER / name).write_text(text, encoding="utf-8", newline="\n")
