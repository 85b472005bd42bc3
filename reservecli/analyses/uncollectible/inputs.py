"""The reinsurers, each with its rating and its accounts of recoveries and offsets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from reservecli.analyses.base import Context, Outcome, Segments
from reservecli.analyses.uncollectible.columns import (
    Collateral,
    Draws,
    FailureRates,
    OffsetSchedule,
    Reinsurers,
    calendar_years,
)
from reservecli.analyses.uncollectible.recoveries import Due, Pool, read_due
from reservecli.analyses.uncollectible.settings import UncollectibleSettings
from reservecli.analyses.uncollectible.trace import Trial, read_trial
from reservecli.core.arrays import Floats, Ints
from reservecli.core.uncollectible.failures import Rating, Reinsurer
from reservecli.core.uncollectible.ledger import Account, run_off, schedule_f, unsecured_amount
from reservecli.errors import InputError, listing, suggestion
from reservecli.inputs.table import natural_order

_MAX_LEVELS = 100
_MAX_KEPT = 100_000_000
"""Simulations times reinsurers."""
_IN_DEFAULT = "in default"
_RATINGS_OF_DEFAULT = {"d", "sd", "rd", "r", "e", "f", "default", "defaulted", "insolvent", _IN_DEFAULT}


@dataclass(frozen=True)
class Panel:
    """All the reinsurers, in order of name."""

    years: Ints
    reinsurers: Sequence[Reinsurer]
    ratings: Sequence[str]
    due: Floats
    """Reinsurers by years."""
    offset: Floats
    unsecured: Floats
    statutory: Floats | None
    trial: Trial | None


def load(context: Context[UncollectibleSettings]) -> Segments[Panel]:
    settings = context.settings
    rows = _in_order(Reinsurers.read(context, settings.reinsurers, "reinsurers"))
    names = rows.reinsurer
    if settings.simulations * len(names) > _MAX_KEPT:
        raise InputError(f"Lower simulations to {_MAX_KEPT // len(names):,} or fewer for so many reinsurers.")
    due = read_due(context, rows)
    offset = rows.funds_held + rows.letters_of_credit + rows.ceded_payable + rows.assumed_balances
    accounts = _accounts(context, rows, due, offset)
    labels, ratings = _ratings(context, rows)
    trial = None
    if settings.draws:
        trial = read_trial(Draws.read(context, settings.draws, "draws"), names, due.years, context.overall)

    reinsurers = [Reinsurer(name, rating, accounts[name]) for name, rating in zip(names, ratings, strict=True)]
    by_year = np.array([sum(account.due for account in accounts[name]) for name in names])
    unsecured = np.array([unsecured_amount(accounts[name]) for name in names])
    statutory = _statutory(rows, by_year.sum(axis=1), unsecured)
    return Segments.single(Panel(due.years, reinsurers, labels, by_year, offset, unsecured, statutory, trial))


def _in_order(rows: Reinsurers) -> Reinsurers:
    order = sorted(range(len(rows)), key=lambda row: natural_order((rows.reinsurer[row],)))
    return rows.take(np.array(order))


def _ratings(context: Context[UncollectibleSettings], rows: Reinsurers) -> tuple[list[str], list[Rating]]:
    """What each reinsurer's rating is called, and what it stands for."""
    known: dict[str, Rating] = {}
    if context.settings.failure_rates:
        rates = FailureRates.read(context, context.settings.failure_rates, "failure_rates")
        known = {label: _rating(own) for label, own in rates.split("rating").items()}
    labels = []
    ratings = []
    for row, label in enumerate(rows.rating):
        if rows.failure_share[row]:
            labels.append(_IN_DEFAULT)
            ratings.append(Rating(np.zeros(0), np.zeros(0), rows.failure_share[row]))
            continue
        if not label:
            raise rows.error(row, "rating", "it is missing. Assign one, or a failure_share if it is in default.")
        if not known:
            raise InputError("Give failure_rates: for each rating, the yearly probability of each failure_share.")
        if label not in known:
            raise rows.error(row, "rating", f"'{label}' is not in failure_rates. {suggestion(label, known)}")
        labels.append(label)
        ratings.append(known[label])
    _doubt_rated_defaults(rows, context.overall)
    high = [label for label, rating in known.items() if label in labels and rating.probabilities.sum() > 0.5]
    if high:
        context.overall.warn(
            f"The yearly chance of failure is above 0.5 for {listing(high)}. The multiplier can take it past 1, where "
            "it is capped, so simulated figures are biased low."
        )
    return labels, ratings


def _doubt_rated_defaults(rows: Reinsurers, outcome: Outcome) -> None:
    """A `failure_share` beside a rating is easily meant as the loss given default."""
    both = [
        name
        for name, label, share in zip(rows.reinsurer, rows.rating, rows.failure_share, strict=True)
        if share and label and label.casefold() not in _RATINGS_OF_DEFAULT
    ]
    if both:
        outcome.warn(
            f"{rows.table.name} gives both a rating and a failure_share for {listing(both)}. The rating is not used, "
            "since a failure_share there means already in default. If it is, leave the rating blank; if the share is "
            "what a failure would cost, give it only in failure_rates."
        )


def _rating(rows: FailureRates) -> Rating:
    rows.check(np.arange(len(rows)) < _MAX_LEVELS, "failure_share", f"a rating may have {_MAX_LEVELS} at most.")
    is_possible = np.cumsum(rows.probability) <= 1 + 1e-9
    rows.check(is_possible, "probability", f"those of {rows.rating[0]} add up to more than 1.")
    worst_first = np.argsort(-rows.failure_share)
    return Rating(rows.failure_share[worst_first], rows.probability[worst_first])


def _accounts(
    context: Context[UncollectibleSettings], reinsurers: Reinsurers, due: Due, held: Floats
) -> dict[str, list[Account]]:
    """Each reinsurer has an account for every contract with collateral of its own, and one for all the rest."""
    settings = context.settings
    offsets = {(name, ""): amount for name, amount in zip(reinsurers.reinsurer, held.tolist(), strict=True)}
    if settings.collateral:
        tied = Collateral.read(context, settings.collateral, "collateral", refers_to=[reinsurers])
        offsets = _with_tied(offsets, tied, due)
    schedules = {}
    if settings.offset_schedule:
        rows = OffsetSchedule.read(context, settings.offset_schedule, "offset_schedule", refers_to=[reinsurers])
        for name, own in rows.split("reinsurer").items():
            for contract, schedule in own.split("contract").items():
                schedules[name, contract] = _schedule(schedule, offsets.get((name, contract)), due.years)

    pooled = {pool: np.zeros(len(due.years)) for pool in sorted(offsets)}
    for (name, contract), amounts in due.amounts.items():
        pool = (name, contract) if (name, contract) in offsets else (name, "")
        pooled[pool] += amounts
    accounts: dict[str, list[Account]] = {name: [] for name in reinsurers.reinsurer}
    for pool, amounts in pooled.items():
        accounts[pool[0]].append(Account(amounts, schedules.get(pool, run_off(offsets[pool], amounts))))
    return accounts


def _with_tied(untied: Mapping[Pool, float], tied: Collateral, due: Due) -> dict[Pool, float]:
    offsets = dict(untied)
    for row, (name, contract, amount) in enumerate(zip(tied.reinsurer, tied.contract, tied.amount, strict=True)):
        if (name, contract) not in due.amounts:
            raise tied.error(row, "contract", f"{name} has no recoveries under it. Correct it.")
        if amount > offsets[name, ""] + 1e-9 * amount:
            raise tied.error(row, "amount", f"it takes {name} past the offsets in reinsurers, which include it.")
        offsets[name, contract] = amount
        offsets[name, ""] = max(offsets[name, ""] - amount, 0)
    return offsets


def _schedule(rows: OffsetSchedule, held: float | None, years: Ints) -> Floats:
    """The opening offsets of one account, by year."""
    periods = calendar_years(rows.period)
    rows.check(np.isin(periods, years), "period", f"it must be a year from {years[0]} to {years[-1]}.")
    order = np.argsort(periods)
    first = int(order[0])
    if held is None:
        raise rows.error(first, "contract", "no offsets are tied to it. Add it to collateral.")
    missing = np.setdiff1d(years, periods)
    if len(missing):
        raise rows.error(
            first, "period", f"the schedule of {rows.reinsurer[0]} lacks {listing(missing)}. Give every year."
        )
    # 2008 and 2008+ are different keys, but one year.
    rows.take(order).check(np.diff(periods[order], prepend=0) > 0, "period", "the year comes twice. Keep one row.")
    if not np.isclose(rows.opening_offset[first], held, rtol=1e-6):
        raise rows.error(first, "opening_offset", f"it must equal what is held now, {held:,.2f}.")
    return rows.opening_offset[order]


def _statutory(rows: Reinsurers, recoverable: Floats, unsecured: Floats) -> Floats | None:
    if not any(rows.has(column) for column in ("authorized", "overdue", "disputed", "slow_payer")):
        return None
    rows.require("authorized")
    doubtful = rows.overdue + rows.disputed
    rows.check(doubtful <= recoverable * (1 + 1e-9), "overdue", "with disputed, it is more than all that is due.")
    return schedule_f(recoverable, unsecured, doubtful, rows.authorized, rows.slow_payer)
