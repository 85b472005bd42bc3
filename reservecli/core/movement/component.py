"""How an ultimate follows from the latest amount, so that the same assumptions can be applied to later data."""

from dataclasses import dataclass, replace

import numpy as np

from reservecli.core.arrays import Floats, ratio
from reservecli.core.development.pattern import Pattern
from reservecli.core.ultimates.exposure import bornhuetter_ferguson

OVERRIDE = "override"
"""The `method` of a figure that was set by hand, or held."""


@dataclass(frozen=True, eq=False)
class Component:
    """One method's part in an estimate. With a pattern alone it is the chain ladder. Arrays are by origin."""

    pattern: Pattern
    weight: Floats | float = 1.0
    """The weights of an estimate's components add up to 1 in each origin."""
    prior: Floats | None = None
    """The ultimate that was expected before any losses were seen."""
    iterations: int = 1
    """With a prior: 0 keeps it whatever emerges, 1 is Bornhuetter-Ferguson or Cape Cod, and 2 is Benktander."""
    on_exposure: bool = True
    """Whether the prior is a rate on the triangle's exposure, and so moves with it. False for an override."""
    incurred: bool = False
    """Whether it develops the estimate's incurred triangle and not its main one."""
    earned_only: bool = False
    """Whether, in an origin period that has not ended, it covers only the accidents and the exposure so far."""
    method: str = ""
    """Its name in a selection, where it has one."""

    @property
    def kind(self) -> tuple[bool, int | None, bool]:
        """Components of one kind respond alike to new data."""
        if self.prior is None:
            return self.incurred, None, False
        return self.incurred, self.iterations, self.on_exposure

    def covering(self, share: Floats) -> "Component":
        """For the earned part, which is this share of each origin."""
        return replace(self, prior=None if self.prior is None else self.prior * share, earned_only=True)

    def size(self, latest: Floats, developed: Floats) -> Floats:
        """The amount whose undeveloped share is the reserve. It has no meaning for a prior with no iterations."""
        if self.prior is None:
            return ratio(latest, developed, 0.0)
        return bornhuetter_ferguson(latest, developed, self.prior, self.iterations - 1, guarded=False)

    def ultimate(self, latest: Floats, ages: Floats, earned: Floats | float = 1.0) -> Floats:
        """`earned` is the share of each origin period to cover."""
        if self.prior is not None and not self.iterations:
            return self.prior
        developed = self.pattern.at(ages) / earned
        return bornhuetter_ferguson(latest, developed, self.size(latest, developed), guarded=False)

    def weighted(self, amounts: Floats) -> Floats:
        """An origin that gives the method no weight may have no figure from it."""
        return np.where(np.equal(self.weight, 0), 0.0, self.weight * amounts)
