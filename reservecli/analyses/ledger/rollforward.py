"""One segment's reserve from the prior's ledger to this one."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from reservecli.analyses.base import Outcome
from reservecli.analyses.ledger.account import Account, ByOrigin, Schedule, Years, joined, placed
from reservecli.analyses.ledger.settings import LOSS
from reservecli.analyses.ledger.stored import StoredLedger
from reservecli.core.arrays import Bools, Floats
from reservecli.core.ledger.balances import Balances, ceded_part
from reservecli.core.ledger.cents import to_cents
from reservecli.core.ledger.rollforward import Movement, rate_change, unwinding
from reservecli.errors import listing
from reservecli.results import Key

Rolled = dict[str, Floats]
"""By item, in cents: gross and ceded by the columns of the roll-forward."""


@dataclass(frozen=True)
class Opening:
    """What one segment starts from."""

    valuation: int
    items: dict[str, ByOrigin]
    schedule: Schedule | None

    @staticmethod
    def of(prior: StoredLedger, key: Key, schedule: Schedule | None) -> "Opening":
        return Opening(prior.valuation, dict(prior.segments.get(key, {})), schedule)


@dataclass(frozen=True)
class Period:
    """The time since the prior."""

    start: int
    end: int
    years: Years
    first_year: int
    """The oldest accident year in this run."""

    def current(self, labels: Sequence[Hashable]) -> Bools:
        """The origins of accident years that had not ended at its start. A row with no origin is not among them."""
        ends = [self.years.end(self.years.of(str(label))) if label else 0 for label in labels]
        return np.array(ends) > self.start

    def dropped(self, labels: Sequence[Hashable]) -> Bools:
        return np.array([self.years.of(str(label)) < self.first_year for label in labels], dtype=bool)


def roll_forward(accounts: Sequence[Account], opening: Opening, period: Period, outcome: Outcome) -> Rolled:
    losses = next((account for account in accounts if account.item == LOSS), None)
    rolled: Rolled = {}
    for item in dict.fromkeys([*(account.item for account in accounts), *opening.items]):
        own = [account for account in accounts if account.item == item]
        before = opening.items.get(item) or ByOrigin.nothing()
        after = joined(own)
        labels = list(dict.fromkeys([*before.origins, *after.origins]))
        had = np.array([label in before.origins for label in labels])
        before, after = before.on(labels), after.on(labels)
        if item == LOSS:
            movements = _loss_items(before, after, had, losses, opening.schedule, period, outcome)
        else:
            movements = {item: _added_item(item, before, after, own, outcome, new=not had.any())}
        for name, pair in movements.items():
            rolled[name] = np.array([movement.row(period.current(labels)) for movement in pair])
    return rolled


def _reserve_movement(before: Balances, after: Balances, known: Bools | bool) -> Movement:
    return Movement(before.reserve, after.reserve, np.where(known, after.paid - before.paid, 0.0))


def _loss_items(
    before: ByOrigin,
    after: ByOrigin,
    had: Bools,
    account: Account | None,
    old: Schedule | None,
    period: Period,
    outcome: Outcome,
) -> dict[str, list[Movement]]:
    """Each item's gross and ceded movements."""
    labels = before.origins
    dropped = period.dropped(labels)
    if (released := dropped & (before.gross.reserve != 0)).any():
        outcome.warn(
            f"The data no longer has {listing(np.array(labels)[released])}, so the prior's reserve of "
            f"{before.gross.reserve[released].sum() / 100:,.2f} there is released."
        )
    ulae_paid = np.zeros(len(labels))
    if account and account.ulae_paid is not None:
        ulae_paid = placed(account.ulae_paid, account.labels, labels)
    unwound, repriced = _finance(old, account.schedule if account else None, labels, period)
    repriced = np.where(had, repriced, 0.0)
    discount = Movement(-before.gross.discount, -after.gross.discount, unwinding=unwound, rate_change=repriced)
    ceded_discount = replace(
        discount,
        opening=-before.ceded.discount,
        closing=-after.ceded.discount,
        unwinding=ceded_part(unwound, before.ceded.reserve, before.gross.reserve),
        rate_change=ceded_part(repriced, after.ceded.reserve, after.gross.reserve),
    )
    sides = [(before.gross, after.gross), (before.ceded, after.ceded)]
    return {
        LOSS: [_reserve_movement(start, end, ~dropped) for start, end in sides],
        "ulae": [
            Movement(before.gross.ulae, after.gross.ulae, ulae_paid),
            Movement(before.ceded.ulae, after.ceded.ulae),
        ],
        "discount": [discount, ceded_discount],
        "risk_adjustment": [Movement(start.risk_adjustment, end.risk_adjustment) for start, end in sides],
    }


def _finance(
    old: Schedule | None, new: Schedule | None, labels: Sequence[Hashable], period: Period
) -> tuple[Floats, Floats]:
    """The unwinding and the effect of new rates, by origin. A discount that is booked for the first time has none."""
    unwound, repriced = np.zeros(len(labels)), np.zeros(len(labels))
    years = (period.end - period.start) / 12
    if old:
        by_origin = dict(zip(old.origins, unwinding(old.payments, old.times, old.curve, years), strict=True))
        unwound = to_cents([by_origin.get(str(label), 0.0) for label in labels])
    if old and new:
        repriced = to_cents(
            placed(rate_change(new.payments, new.times, old.curve, new.curve, years), new.origins, labels)
        )
    return unwound, repriced


def _added_item(
    item: str, before: ByOrigin, after: ByOrigin, accounts: Sequence[Account], outcome: Outcome, *, new: bool
) -> list[Movement]:
    """What it had paid before it joined the ledger, or pays after it has left, is no payment of this period."""
    states_payments = all(account.estimate.latest is not None for account in accounts)
    if new or not accounts:
        outcome.warn(f"{item} is in only one of this ledger and the prior's, so all its change counts as incurred.")
    elif not states_payments:
        outcome.warn(f"{item} states no payments, so the roll-forward shows none, and all its change as incurred.")
    known = bool(accounts) and states_payments and not new
    return [_reserve_movement(before.gross, after.gross, known), _reserve_movement(before.ceded, after.ceded, known)]
