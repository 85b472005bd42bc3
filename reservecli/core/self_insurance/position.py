"""What the trials say of a trust: its reserve, and the funding that it needs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from reservecli.core.arrays import Bools, Floats
from reservecli.core.risk.distributions import Sample
from reservecli.core.risk.layers import layer_loss

OPEN = 0
UNREPORTED = 1


@dataclass(frozen=True)
class Position:
    """In each trial, funding = max(present_value - assets, 0)."""

    reserve: Sample
    """Of the earlier years, undiscounted."""
    present_value: Sample
    """Of all years, the coming one included."""
    assets: float
    paid: Floats
    """Mean payments: accident years, by `OPEN` and `UNREPORTED`, by future years."""
    is_earlier: Bools
    exhaustion_probability: Floats
    """Of each accident year's aggregate."""
    discounts: Floats
    """By future year."""

    @cached_property
    def funding(self) -> Sample:
        return Sample(layer_loss(self.present_value.values, self.assets))

    def funding_at(self, levels: ArrayLike) -> Floats:
        return layer_loss(self.present_value.quantile(levels), self.assets)

    @property
    def earlier_payments(self) -> Floats:
        return np.asarray(self.paid[self.is_earlier].sum(axis=(0, 1)))

    @property
    def coming_payments(self) -> Floats:
        return np.asarray(self.paid[~self.is_earlier].sum(axis=(0, 1)))
