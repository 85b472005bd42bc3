"""All the components of a reserve together: gross to net at low, medium and high, and their cash flows."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from reservecli.core.arrays import Floats, ratio

MODELLED = "modelled"
GROSS, CEDED, UNCOLLECTIBLE = range(3)
MEDIUM = 1


@dataclass(frozen=True)
class Summary:
    components: Mapping[str, Floats]
    """Gross, ceded and uncollectible, by low, medium and high."""
    case_reserves: Mapping[str, float]

    @property
    def total(self) -> Floats:
        return np.asarray(np.sum(list(self.components.values()), axis=0))

    @property
    def case_reserve(self) -> float:
        return sum(self.case_reserves.values())

    @property
    def others(self) -> Floats:
        """The medium gross, ceded and uncollectible amounts of all but the modelled insureds."""
        mediums = [amounts[:, MEDIUM] for name, amounts in self.components.items() if name != MODELLED]
        return np.asarray(sum(mediums, np.zeros(3)))


@dataclass(frozen=True)
class Payments:
    """Expected amounts by future year."""

    indemnity: Floats
    expense: Floats
    other: Floats
    ceded: Floats
    uncollectible: Floats

    @property
    def gross(self) -> Floats:
        return self.indemnity + self.expense + self.other

    @property
    def net(self) -> Floats:
        return self.gross - self.ceded + self.uncollectible


def net(amounts: Floats) -> Floats:
    """Gross - ceded + uncollectible."""
    return np.asarray(amounts[GROSS] - amounts[CEDED] + amounts[UNCOLLECTIBLE])


def cession_shares(ceded: float, collectible: float) -> Floats:
    """Gross, ceded and uncollectible, for each unit of gross."""
    return np.array([1, ceded, ceded * (1 - collectible)])


def expected_payments(modelled: Floats, others: Floats, pattern: Floats) -> Payments:
    """The modelled flows, plus the other components' gross, ceded and uncollectible amounts times `pattern`.

    `modelled` is years by indemnity, expense, ceded and uncollectible.
    """
    years = max(len(modelled), len(pattern))
    indemnity, expense, ceded, uncollectible = np.pad(modelled, ((0, years - len(modelled)), (0, 0))).T
    other = np.outer(others, np.pad(pattern, (0, years - len(pattern))))
    return Payments(indemnity, expense, other[GROSS], ceded + other[CEDED], uncollectible + other[UNCOLLECTIBLE])


def recoveries_by_treaty(modelled: Floats, ceded: Floats) -> Floats:
    """Treaties by years: each one's modelled recoveries, plus the rest of `ceded` in proportion to their totals."""
    by_treaty = np.pad(modelled, ((0, 0), (0, len(ceded) - modelled.shape[1])))
    proportions = ratio(by_treaty.sum(axis=1), by_treaty.sum(), 0.0)
    return np.asarray(by_treaty + np.outer(proportions, ceded - by_treaty.sum(axis=0)))
