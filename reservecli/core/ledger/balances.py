"""The columns of a ledger, and how a segment's amounts are allocated to its rows. Everything is in whole cents."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reservecli.core.arrays import Floats, ratio
from reservecli.core.ledger.cents import rounded, spread


@dataclass(frozen=True, eq=False)
class Balances:
    """Arrays of one shape. The other columns are only ever sums and differences of these, so they always add up."""

    paid: Floats
    case_reserve: Floats
    ibnr: Floats
    ulae: Floats
    discount: Floats
    risk_adjustment: Floats

    @staticmethod
    def of_losses(paid: Floats, case_reserve: Floats, ibnr: Floats) -> "Balances":
        nothing = np.zeros(np.shape(paid))
        return Balances(paid, case_reserve, ibnr, nothing, nothing, nothing)

    @property
    def reserve(self) -> Floats:
        return self.case_reserve + self.ibnr

    @property
    def ultimate(self) -> Floats:
        return self.paid + self.reserve

    @property
    def booked(self) -> Floats:
        """reserve + ULAE - discount + risk adjustment."""
        return self.reserve + self.ulae - self.discount + self.risk_adjustment

    def each(self, change: Callable[[Floats], Floats]) -> "Balances":
        return Balances(*map(change, vars(self).values()))

    def total(self, axis: int | None = None) -> "Balances":
        return self.each(lambda column: np.asarray(column.sum(axis=axis)))

    def __add__(self, other: "Balances") -> "Balances":
        return Balances(*map(np.add, vars(self).values(), vars(other).values()))

    def __sub__(self, other: "Balances") -> "Balances":
        return Balances(*map(np.subtract, vars(self).values(), vars(other).values()))


def allocate_ibnr(ibnr: Floats, case_reserve: Floats, key: Floats, exposure: Floats, incurred: Floats) -> Floats:
    """Spread each origin's IBNR over units. The other arrays are units by origins.

    It follows `key`; failing that the exposure, the origin's incurred, and the incurred of all origins. Negative IBNR
    is a release of case reserves, so it follows those first.
    """
    released = np.where(ibnr < 0, case_reserve, 0.0)
    return spread(ibnr, released, key, exposure, incurred, incurred.sum(axis=1, keepdims=True))


def ulae_key(gross: Balances) -> Floats:
    """IBNR + half of the case reserve: half of the work on a claim is done when it is opened."""
    return gross.ibnr + gross.case_reserve / 2


def ceded_part(amount: Floats, ceded_reserve: Floats, gross_reserve: Floats) -> Floats:
    """amount x ceded reserve / gross reserve, and nothing where there is no gross reserve."""
    return rounded(amount * ratio(ceded_reserve, gross_reserve, 0.0))
