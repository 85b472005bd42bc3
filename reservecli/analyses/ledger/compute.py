"""Puts one segment's accounts into tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from reservecli.analyses.base import Outcome, Task
from reservecli.analyses.ledger import tables
from reservecli.analyses.ledger.account import Account, ByOrigin, Cessions, Schedule
from reservecli.analyses.ledger.inputs import Inputs
from reservecli.analyses.ledger.rollforward import Rolled, roll_forward
from reservecli.analyses.ledger.settings import LOSS, LedgerSettings
from reservecli.core.ledger import rollforward
from reservecli.core.ledger.balances import Balances


@dataclass(frozen=True)
class Detail:
    """What the company's tables need of a segment."""

    inputs: Inputs
    gross: Balances
    ceded: Balances
    rolled: Rolled | None


def compute(task: Task[LedgerSettings, Inputs]) -> Outcome:
    inputs = task.data
    outcome = Outcome()
    for account in inputs.accounts:
        outcome.warn(*account.warnings)
        _add_rows(account, inputs.to, outcome)
        if account.cessions:
            _add_cessions(account, account.cessions, outcome)
        if account.schedule:
            _add_schedule(account, account.schedule, outcome)
    for source in dict.fromkeys(account.source for account in inputs.accounts):
        totals = _totals([account for account in inputs.accounts if account.source == source])
        outcome.add(tables.TOTALS, source=source, **on_each_basis(*totals))
    gross, ceded = _totals(inputs.accounts)
    outcome.add(tables.BOOKED, **dict(zip(tables.BASES, on_each_basis(gross, ceded)["booked"], strict=True)))
    outcome.detail = Detail(inputs, gross, ceded, _roll_forward(inputs, outcome))
    if inputs.window and inputs.development is not None:
        outcome.add(tables.DEVELOPMENT, **inputs.window.rows(inputs.development))
    outcome.estimate = inputs.estimate
    return outcome


def _totals(accounts: Sequence[Account]) -> tuple[Balances, Balances]:
    nothing = ByOrigin.nothing().gross.total()
    gross = reduce(add, (account.gross.total() for account in accounts), nothing)
    ceded = reduce(add, (account.ceded.total() for account in accounts), nothing)
    return gross, ceded


def on_each_basis(gross: Balances, ceded: Balances) -> dict[str, Any]:
    """Three rows for each figure: gross, ceded and net."""
    sides = [tables.amounts(balances) for balances in (gross, ceded, gross - ceded)]
    columns = {name: np.column_stack([side[name] for side in sides]).ravel() for name in sides[0]}
    return {"basis": np.tile(tables.BASES, np.size(gross.paid)), **columns}


def _add_rows(account: Account, to: Sequence[str], outcome: Outcome) -> None:
    shown = account.shown
    unit, origin = (np.repeat(places, len(tables.BASES)) for places in np.nonzero(shown))
    labels = {
        column: np.array([one[place] or None for one in account.units], dtype=object)[unit]
        for place, column in enumerate(to)
    }
    gross, ceded = (balances.each(lambda column: column[shown]) for balances in (account.gross, account.ceded))
    origins = np.array(account.origins, dtype=object)[origin]
    figures = on_each_basis(gross, ceded)
    outcome.add(tables.LEDGER, **labels, origin=origins, source=account.source, item=account.item, **figures)


def _add_cessions(account: Account, cessions: Cessions, outcome: Outcome) -> None:
    treaty, origin = np.nonzero(cessions.covers)
    if not len(treaty):
        return
    amounts = tables.amounts(cessions.amounts.each(lambda column: column[cessions.covers]))
    outcome.add(
        tables.CESSIONS,
        treaty=np.array(cessions.names, dtype=object)[treaty],
        origin=np.array(account.origins, dtype=object)[origin],
        **{name: amounts[name] for name in ("paid", "case_reserve", "ibnr", "reserve")},
    )


def _add_schedule(account: Account, schedule: Schedule, outcome: Outcome) -> None:
    outcome.add(tables.YIELD_CURVE, term=schedule.curve.terms, rate=schedule.curve.rates)
    origin, time = np.nonzero(schedule.payments)
    if len(origin):
        origins = np.array(account.origins, dtype=object)[origin]
        outcome.add(tables.PAYMENTS, origin=origins, time=schedule.times[time], amount=schedule.payments[origin, time])


def _roll_forward(inputs: Inputs, outcome: Outcome) -> Rolled | None:
    if inputs.period is None:
        return None
    if inputs.opening is None:
        outcome.warn("It failed in the prior, so it has no opening reserve and no roll-forward.")
        return None
    has_losses = any(account.item == LOSS for account in inputs.accounts)
    if LOSS in inputs.opening.items and not has_losses:
        outcome.warn("The prior has losses here and this run has none, so its paid and its reserve are reversed.")
    rolled = roll_forward(inputs.accounts, inputs.opening, inputs.period, outcome)
    if rolled:
        outcome.add(tables.ROLLFORWARD, **rollforward_rows(rolled))
    return rolled


def rollforward_rows(rolled: Rolled) -> dict[str, Any]:
    gross, ceded = np.stack(list(rolled.values()), axis=1)
    figures = np.vstack([gross, ceded, gross - ceded]) / 100
    return {
        "basis": np.repeat(tables.BASES, len(rolled)),
        "item": list(rolled) * len(tables.BASES),
        **dict(zip(rollforward.COLUMNS, figures.T, strict=True)),
    }
