"""What a reinsurer's failure costs once collateral and other offsets are used.

Arrays of trials are periods by trials. `failed` is the share of what is due that the reinsurer does not pay.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reservecli.core.arrays import Bools, Floats, ratio, remaining


@dataclass(frozen=True)
class Account:
    """Recoveries that share one pool of offsets."""

    due: Floats
    offsets: Floats
    """What is held at the start of each period, if all goes well."""


@dataclass(frozen=True)
class Ledger:
    due: Floats
    defaulted: Floats
    remaining_offset: Floats
    applied: Floats
    balance: Floats
    """The bad debt to date."""

    @property
    def recovered(self) -> Floats:
        return self.due - self.defaulted + self.applied

    @property
    def bad_debt(self) -> Floats:
        return np.diff(self.balance, axis=0, prepend=0)


def run_off(offset: float, due: Floats) -> Floats:
    """Offsets that fall in step with what remains due."""
    still_due = remaining(due)
    return offset * ratio(still_due, still_due[0], 1.0)


def permanent_balance(account: Account, failed: Floats) -> Floats:
    """Defaults are lost for good. Offsets stop running off at the first failure, and are used once."""
    balance = failed * account.due[:, None]
    for period in range(1, len(balance)):  # Several times quicker than cumsum down the columns.
        balance[period] += balance[period - 1]
    balance -= _held(account, failed)
    return np.maximum(balance, 0, out=balance)


def _held(account: Account, failed: Floats) -> Floats:
    """The offsets at the first failure. A failure lasts, so the periods without one all come before it."""
    return np.asarray(account.offsets[np.minimum((failed == 0).sum(axis=0), len(failed) - 1)])


def permanent_ledger(account: Account, failed: Floats) -> Ledger:
    """The working behind `permanent_balance`."""
    due = np.broadcast_to(account.due[:, None], failed.shape)
    defaulted = failed * due
    to_date, held = np.cumsum(defaulted, axis=0), _held(account, failed)
    used = np.minimum(to_date, held)
    applied = np.diff(used, axis=0, prepend=0)
    left = np.where(failed > 0, held - used + applied, account.offsets[:, None])
    return Ledger(due, defaulted, left, applied, permanent_balance(account, failed))


def rebilled_ledger(account: Account, failed: Floats) -> Ledger:
    """The paper's ledger. Defaults are billed again, and only the last period's use of offsets is deducted."""
    due, defaulted, left, applied, balance = (np.zeros(failed.shape) for _ in range(5))
    owed = used = np.zeros(failed.shape[1])
    for period, share in enumerate(failed):
        due[period] = owed + account.due[period]
        defaulted[period] = share * due[period]
        left[period] = np.maximum(account.offsets[period] - used, 0)
        applied[period] = used = np.minimum(defaulted[period], left[period])
        balance[period] = owed = defaulted[period] - used
    return Ledger(due, defaulted, left, applied, balance)


def schedule_f(recoverable: Floats, unsecured: Floats, doubtful: Floats, authorized: Bools, slow: Bools) -> Floats:
    """The US statutory provision of 2002. `doubtful` is what is overdue or disputed."""
    base = 0.2 * doubtful
    return np.where(authorized, np.maximum(base, 0.2 * unsecured * slow), np.minimum(unsecured + base, recoverable))


def unsecured_amount(accounts: Sequence[Account]) -> float:
    """The sum of max(all that is due - the opening offset, 0): one account's spare offset does not serve another."""
    return float(sum(max(account.due.sum() - account.offsets[0], 0.0) for account in accounts))


def net_of_returns(due: Floats) -> Floats:
    """Yearly recoveries, with each negative one set against those before it, latest first.

    The cumulative amount at year t becomes max(0, the least cumulative amount from t on). Expense that is ceded pro
    rata can be handed back later, and what is handed back was never at risk.
    """
    lasting = np.minimum.accumulate(np.cumsum(due)[::-1])[::-1]
    return np.diff(np.maximum(lasting, 0), prepend=0)
