"""The methods that tie expense to amounts of loss. Each is a ratio times the claim work that is still to do.

In the paper's symbols the ratio is W*, the weights are U1 to U3, a basis is B, paid ULAE is M, and the amounts still to
open, maintain and close are L - R, L - P and L - C.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from reservecli.core.arrays import Bools, Floats, ratio

Formula = Literal["bornhuetter_ferguson", "expected", "development"]
USUAL_FORMULA: Formula = "bornhuetter_ferguson"
"""The only one of every method but the generalized."""
HALVES = (0.5, 0.0, 0.5)
"""The classical assumption: half of the expense is spent opening a claim, and half closing it."""


def weighted(weights: Sequence[float], amounts: Sequence[ArrayLike]) -> Floats:
    """A row for each kind of work. An amount that has no weight need not be known."""
    pairs = zip(weights, np.broadcast_arrays(*amounts), strict=True)
    return np.array([weight * amount if weight else np.zeros(amount.shape) for weight, amount in pairs])


@dataclass(frozen=True)
class Experience:
    """Paid ULAE against a basis, by calendar year and over the years in use."""

    ratios: Floats
    """NaN where the basis is not positive."""
    used: Bools
    paid_ulae: float
    basis: float

    @property
    def average(self) -> float:
        return self.paid_ulae / self.basis if self.basis > 0 else np.nan


def experience(
    paid_ulae: Floats, basis: Floats, last_n: int | None = None, trend: ArrayLike = 1.0, usable: Bools | None = None
) -> Experience:
    """W = the sum of M / the sum of B, over the latest `last_n` of the `usable` years that have both figures.

    `trend` restates each year's expense for the sum.
    """
    used = ~np.isnan(paid_ulae + basis)
    if usable is not None:
        used &= usable
    used &= np.cumsum(used[::-1])[::-1] <= (last_n or len(used))
    restated = paid_ulae * np.asarray(trend)
    return Experience(
        ratio(paid_ulae, np.maximum(basis, 0)), used, float(restated[used].sum()), float(basis[used].sum())
    )


@dataclass(frozen=True)
class Unpaid:
    reserve: float
    ratio: float
    base: float
    """What the ratio multiplies."""
    parts: Floats
    """For opening, maintaining and closing claims; NaN where the formula does not divide."""


def unpaid_ulae(selected: float, work: Floats) -> Unpaid:
    """`work` is weighted, and has one entry for each kind. It is the generalized Bornhuetter-Ferguson formula."""
    return Unpaid(selected * float(work.sum()), selected, float(work.sum()), selected * work)


def generalized_ulae(formula: Formula, selected: float, work: Floats, ultimate: float, paid_to_date: float) -> Unpaid:
    """`paid_to_date` is all the ULAE ever paid on the origins whose losses are in `ultimate`."""
    if formula == "expected":
        return Unpaid(selected * ultimate - paid_to_date, selected, ultimate, np.full(3, np.nan))
    if formula == "development":
        return unpaid_ulae(float(ratio(paid_to_date, max(ultimate - work.sum(), 0))), work)
    return unpaid_ulae(selected, work)
