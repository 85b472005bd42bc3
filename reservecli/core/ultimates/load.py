"""A thin layer as a load on the ultimate of the layer below."""

from dataclasses import dataclass, replace

import numpy as np

from reservecli.core.arrays import Floats, Ints, ratio
from reservecli.core.development.interpolation import ages_between, follow, interim_step
from reservecli.core.development.pattern import Pattern
from reservecli.core.triangles.triangle import Triangle
from reservecli.core.ultimates.projection import values_at


@dataclass(frozen=True)
class Load:
    """By age. With B the base ultimate of a whole origin period, over the origins that have reached age k,

    z(k) = sum of the layer's incurred increments at k / sum of B.
    """

    ages: Ints
    increments: Floats
    base: Floats

    @property
    def steps(self) -> Floats:
        """z, which is zero at an age that no business has reached."""
        return np.where(self.base > 0, ratio(self.increments, self.base, 0.0), 0.0)

    @property
    def total(self) -> float:
        """The sum of z. One that only rounding keeps from zero is zero."""
        total = float(self.steps.sum())
        return 0.0 if abs(total) <= 1e-12 * np.abs(self.steps).sum() else total

    def emerged(self, guide: Pattern | None, triangle: Triangle) -> Pattern:
        """The running sum of z. Between its ages it follows `guide`, or else a straight line."""
        ages = ages_between(self.ages, interim_step(triangle))
        inside = follow(self.ages, ages, guide.at(ages) if guide else ages.astype(float))
        running = replace(inside, share=np.clip(inside.share, 0, 1)).fill(self.steps.cumsum())
        last = int(ages[-1])
        assumed = tuple(np.setdiff1d(ages, self.ages).tolist())
        return Pattern(
            np.append(ages, last + 12), np.append(running, running[-1]), triangle.origin_months, last, assumed
        )


def fit_load(incurred: Triangle, base_ultimate: Floats, ages: Ints) -> Load:
    """`ages` are those that the base's factors run between."""
    increments = np.diff(values_at(incurred, ages), axis=1, prepend=0.0)
    reached = ~np.isnan(increments)
    whole = base_ultimate / incurred.earned
    return Load(ages, np.nansum(increments, axis=0), whole @ reached)


def loaded_ultimate(paid: Floats, incurred: Floats, base_ultimate: Floats, load_to_come: Floats) -> Floats:
    """Incurred + B x the load still to come, but no less than has been paid."""
    return np.maximum(incurred + base_ultimate * load_to_come, paid)
