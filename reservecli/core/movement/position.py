"""An estimate as it is stored, to be followed to a later valuation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from reservecli.core.arrays import Floats
from reservecli.core.development.interpolation import adapted
from reservecli.core.development.pattern import Pattern, accident_exposure
from reservecli.core.movement.component import Component
from reservecli.core.triangles.triangle import Triangle


@dataclass(frozen=True, eq=False)
class Position:
    """One segment's estimate at one valuation. Arrays are by the origins of `triangle`."""

    triangle: Triangle
    ultimate: Floats
    pattern: Pattern
    components: Sequence[Component] = ()
    """With none, the reserve runs off with the pattern whatever emerges, as under Bornhuetter-Ferguson."""
    incurred: Triangle | None = None

    @property
    def earned_only(self) -> bool:
        return self.triangle.earned_only or any(part.earned_only for part in self.components)

    def earned(self, valuation: int) -> Floats:
        """The share of each origin period that an estimate of this kind covers at a valuation."""
        ages = (valuation - self.triangle.starts).astype(float)
        if self.earned_only:
            return accident_exposure(ages, self.triangle.origin_months)[0]
        return np.ones(len(ages))

    def has_periods_of(self, triangle: Triangle) -> bool:
        months = self.triangle.origin_months
        return months == triangle.origin_months and not (self.triangle.starts[0] - triangle.starts[0]) % months

    def with_patterns_for(self, triangle: Triangle) -> "Position":
        """With a share at each of a later triangle's quarters, if that is of the earned part."""
        if not triangle.earned_only or not self.pattern.developed.any():
            return self
        pattern = adapted(self.pattern, triangle)
        components = [
            replace(part, pattern=pattern if part.pattern is self.pattern else adapted(part.pattern, triangle))
            for part in self.components
        ]
        return replace(self, pattern=pattern, components=components)
