"""The reinsurers, each with its rating and its accounts of recoveries and offsets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from reservecli.analyses.base import Context, Outcome
from reservecli.analyses.common import checked
from reservecli.analyses.common.patterns import PATTERN_COLUMNS
from reservecli.analyses.uncollectible.recoveries import Due, calendar_years, known_reinsurers, read_due
from reservecli.analyses.uncollectible.settings import UncollectibleSettings
from reservecli.core.arrays import Floats, Ints
from reservecli.core.uncollectible.failures import Rating, Reinsurer
from reservecli.core.uncollectible.ledger import Account, run_off, schedule_f
from reservecli.errors import InputError, listing, suggestion
from reservecli.inputs.table import Table, natural_order

_OFFSETS = ("funds_held", "letters_of_credit", "ceded_payable", "assumed_balances")
_STATUTORY = ("overdue", "disputed", "slow_payer")
_COLUMNS = {
    "recoveries": ("reinsurer", "contract", "period", "year", "amount"),
    "contracts": ("reinsurer", "contract", "share", "unpaid"),
    "payment_patterns": ("contract", *PATTERN_COLUMNS),
    "reinsurers": ("reinsurer", "rating", "failure_share", *_OFFSETS, "authorized", *_STATUTORY),
    "failure_rates": ("rating", "failure_share", "probability"),
    "collateral": ("reinsurer", "contract", "amount"),
    "offset_schedule": ("reinsurer", "contract", "period", "opening_offset"),
    "draws": ("kind", "reinsurer", "period", "value"),
}
_MOST_LEVELS = 100

Pool = tuple[str, str]
"""A reinsurer, and the contract that the offsets are tied to. It is blank for all the rest."""


@dataclass(frozen=True)
class Book:
    years: Ints
    reinsurers: Sequence[Reinsurer]
    ratings: Sequence[str]
    due: Floats
    """Reinsurers by years."""
    offset: Floats
    unsecured: Floats
    statutory: Floats | None
    draws: Table | None


def read_book(context: Context[UncollectibleSettings]) -> Book:
    tables = {}
    for key, columns in _COLUMNS.items():
        if source := getattr(context.settings, key):
            tables[key] = context.reader.table(source, key)
            checked.mention_unused(context.overall, tables[key], list(columns))
    listed = checked.names(tables["reinsurers"], "reinsurer")
    table = tables["reinsurers"].take(np.array(sorted(range(len(listed)), key=lambda r: natural_order((listed[r],)))))
    names = table.texts("reinsurer")
    due = read_due(context, tables, dict.fromkeys(names))
    offset = np.sum([checked.amounts(table, column, 0) for column in _OFFSETS], axis=0)
    accounts = _accounts(tables, due, dict(zip(names, offset.tolist(), strict=True)))
    labels, ratings = _ratings(table, tables.get("failure_rates"), context.overall)

    reinsurers = [Reinsurer(name, rating, accounts[name]) for name, rating in zip(names, ratings, strict=True)]
    by_year = np.array([sum(account.due for account in accounts[name]) for name in names])
    unsecured = np.array([sum(max(a.due.sum() - a.offsets[0], 0.0) for a in accounts[name]) for name in names])
    statutory = _statutory(table, by_year.sum(axis=1), unsecured)
    return Book(due.years, reinsurers, labels, by_year, offset, unsecured, statutory, tables.get("draws"))


def _ratings(table: Table, rates: Table | None, outcome: Outcome) -> tuple[list[str], list[Rating]]:
    """Ratings are matched exactly, since A- and A+ differ only in a mark."""
    known = _failure_rates(rates) if rates else {}
    labels, ratings = table.texts("rating", default=""), []
    for row, failed in enumerate(checked.fractions(table, "failure_share", 0)):
        if failed:
            labels[row] = "in default"
            ratings.append(Rating(np.zeros(0), np.zeros(0), failed))
        elif not labels[row]:
            raise table.error(row, "rating", "it is missing. Assign one, or a failure_share if it is in default.")
        elif not rates:
            raise InputError("Give failure_rates: for each rating, the yearly probability of each failure_share.")
        elif labels[row] not in known:
            raise table.error(
                row, "rating", f"'{labels[row]}' is not in {rates.name}. {suggestion(labels[row], known)}"
            )
        else:
            ratings.append(known[labels[row]])
    if high := [label for label, rating in known.items() if label in labels and rating.probabilities.sum() > 0.5]:
        outcome.warn(
            f"The yearly chance of failure is above 0.5 for {listing(high)}. The multiplier can take it past 1, where "
            "it is capped, so simulated figures are biased low."
        )
    return labels, ratings


def _failure_rates(table: Table) -> dict[str, Rating]:
    ratings = {}
    for (label,), rows in table.groups(["rating"]).items():
        shares, chances = checked.fractions(rows, "failure_share"), checked.fractions(rows, "probability")
        rows.check(shares > 0, "failure_share", "it must be above 0.")
        rows.check(np.arange(len(rows)) < _MOST_LEVELS, "failure_share", f"a rating may have {_MOST_LEVELS} at most.")
        checked.distinct(rows, "failure_share", shares.tolist())
        rows.check(np.cumsum(chances) <= 1 + 1e-9, "probability", f"those of {label} add up to more than 1.")
        ratings[label] = Rating(np.sort(shares)[::-1], chances[np.argsort(-shares)])
    return ratings


def _accounts(tables: Mapping[str, Table], due: Due, held: Mapping[str, float]) -> dict[str, list[Account]]:
    offsets = {(name, ""): amount for name, amount in held.items()}
    if tied := tables.get("collateral"):
        pools = list(zip(known_reinsurers(tied, held), tied.texts("contract"), strict=True))
        checked.distinct(tied, "contract", pools)
        for row, (pool, amount) in enumerate(zip(pools, checked.amounts(tied, "amount"), strict=True)):
            if pool not in due.amounts:
                raise tied.error(row, "contract", f"{pool[0]} has no recoveries under it. Correct it.")
            if amount > offsets[pool[0], ""] + 1e-9 * amount:
                raise tied.error(row, "amount", f"it takes {pool[0]} past the offsets in reinsurers, which include it.")
            offsets[pool], offsets[pool[0], ""] = amount, max(offsets[pool[0], ""] - amount, 0)
    pooled = {pool: np.zeros(len(due.years)) for pool in sorted(offsets)}
    for key, amounts in due.amounts.items():
        pooled[key if key in offsets else (key[0], "")] += amounts
    schedules = _schedules(tables["offset_schedule"], offsets, due.years) if "offset_schedule" in tables else {}
    accounts: dict[str, list[Account]] = {name: [] for name in held}
    for pool, amounts in pooled.items():
        accounts[pool[0]].append(Account(amounts, schedules.get(pool, run_off(offsets[pool], amounts))))
    return accounts


def _schedules(table: Table, offsets: Mapping[Pool, float], years: Ints) -> dict[Pool, Floats]:
    pools = list(
        zip(known_reinsurers(table, {n for n, _ in offsets}), table.texts("contract", default=""), strict=True)
    )
    periods, amounts = calendar_years(table), checked.amounts(table, "opening_offset")
    table.check(np.isin(periods, years), "period", f"it must be a year from {years[0]} to {years[-1]}.")
    checked.distinct(table, "period", zip(pools, periods.tolist(), strict=True))
    rows: dict[Pool, list[int]] = {}
    for row in np.argsort(periods, kind="stable").tolist():
        rows.setdefault(pools[row], []).append(row)
    for pool, found in rows.items():
        if pool not in offsets:
            raise table.error(found[0], "contract", "no offsets are tied to it. Add it to collateral.")
        if len(found) < len(years):
            missing = listing(np.setdiff1d(years, periods[found]))
            raise table.error(found[0], "period", f"the schedule of {pool[0]} lacks {missing}. Give every year.")
        if not np.isclose(amounts[found[0]], offsets[pool], rtol=1e-6):
            raise table.error(found[0], "opening_offset", f"it must equal what is held now, {offsets[pool]:,.2f}.")
    return {pool: amounts[found] for pool, found in rows.items()}


def _statutory(table: Table, recoverable: Floats, unsecured: Floats) -> Floats | None:
    if not any(table.has(column) for column in ("authorized", *_STATUTORY)):
        return None
    doubtful = checked.amounts(table, "overdue", 0) + checked.amounts(table, "disputed", 0)
    table.check(doubtful <= recoverable * (1 + 1e-9), "overdue", "with disputed, it is more than all that is due.")
    authorized, slow = checked.flags(table, "authorized", None), checked.flags(table, "slow_payer")
    return schedule_f(recoverable, unsecured, doubtful, authorized, slow)
