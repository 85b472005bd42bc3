"""The moments and the distribution of a reserve that is a sum of open and unreported claims."""

from dataclasses import dataclass, replace
from math import ceil, sqrt

import numpy as np

from reservecli.core.aggregate.severity import Severity, lognormal_severity
from reservecli.core.arrays import Floats, ratio
from reservecli.core.collective.calibration import poisson_variance
from reservecli.core.risk.compound import ClaimCount, Mixing, compound, mixed
from reservecli.core.risk.distributions import Discrete

_FEWEST_POINTS, _MOST_POINTS = 2**14, 2**20


@dataclass(frozen=True)
class Collective:
    """Arrays are by origin. An origin with no reserve plays no part; any other has a positive reserve and count."""

    reserve: Floats
    claims: Floats
    severity_cv: Floats
    contagion: Floats
    mixing: float

    def without_mixing(self) -> "Collective":
        return replace(self, mixing=0.0)

    def process_only(self) -> "Collective":
        """A negative contagion narrows the count itself, so it belongs to the process."""
        return replace(self, contagion=np.minimum(self.contagion, 0), mixing=0.0)

    def variances(self) -> tuple[Floats, Floats]:
        """Process and parameter variance by origin, with the total as one more entry at the end.

        With Hayne's c for `contagion` and b for `mixing`, a reserve R of n claims has

            process = (1 + b) R^2 (1 + severity_cv^2) / n        parameter = (1 + b) c R^2 + b R^2

        In the total the terms in n and c add up, and b multiplies the square of the whole reserve.
        """
        process = poisson_variance(self.reserve, self.claims, self.severity_cv)
        process = np.maximum(process + np.minimum(self.contagion, 0) * self.reserve**2, 0)
        contagion = np.maximum(self.contagion, 0) * self.reserve**2
        process, contagion, reserve = (np.append(part, part.sum()) for part in (process, contagion, self.reserve))
        return (1 + self.mixing) * process, (1 + self.mixing) * contagion + self.mixing * reserve**2

    @property
    def sd(self) -> float:
        return sqrt(sum(part[-1] for part in self.variances()))

    def before_mixing(self) -> Discrete:
        """The total of the origins, which are independent until one mixing factor multiplies them all."""
        live = self.reserve > 0
        mean, sd = float(self.reserve.sum()), self.without_mixing().sd
        if sd <= 1e-9 * mean:
            return Discrete(np.array([mean]), np.ones(1))
        claims, averages = self.claims[live], self.reserve[live] / self.claims[live]
        # A gamma's tail is long beside its standard deviation when the contagion is large.
        span = mean + 12 * sd + 15 * max(float((self.contagion * self.reserve).max()), 0)
        curves = [lognormal_severity(*pair) for pair in zip(averages, self.severity_cv[live], strict=True)]
        caps = [
            _largest_claim(curve, average, cv, 1e-6 * mean / count / len(claims), 1e-4 * sd**2 / count, 50 * span)
            for curve, average, cv, count in zip(curves, averages, self.severity_cv[live], claims, strict=True)
        ]
        span = max(span, *caps)
        points = _FEWEST_POINTS
        while points < _MOST_POINTS:
            step = span / points
            # Spreading a claim over the two nearest points adds at most this to its variance.
            if claims @ np.minimum(step**2 / 4, step * averages) <= 0.002 * sd**2 and step <= min(mean, sd) / 500:
                break
            points *= 2
        step = span / points
        parts = [
            (ClaimCount(count, contagion), curve.masses(0, ceil(cap / step) * step, ceil(cap / step)))
            for count, contagion, curve, cap in zip(claims, self.contagion[live], curves, caps, strict=True)
        ]
        total = compound(parts, step)
        # Capping the claims took a sliver off the mean.
        return Discrete(total.values * (mean / total.mean), total.probabilities)


@dataclass(frozen=True)
class Risks:
    """The total reserve with process risk alone, with contagion too, and with mixing too."""

    process_only: Discrete
    before_mixing: Discrete
    whole: Discrete
    sds: Floats
    """Exact, in that order."""

    @property
    def shares_of_variance(self) -> Floats:
        return ratio(np.diff(self.sds**2, prepend=0), self.sds[-1] ** 2)


def add_risks(model: Collective, family: Mixing, fixed: float = 0.0) -> Risks:
    """Total = fixed + mixing factor * sum of all claims. `family` is the distribution of that factor."""
    process_only = model.process_only().before_mixing()
    unmixed = model.before_mixing() if (model.contagion > 0).any() else process_only
    whole = mixed(unmixed, model.mixing, family)
    sds = np.array([model.process_only().sd, model.without_mixing().sd, model.sd])

    def with_fixed(total: Discrete) -> Discrete:
        return Discrete(total.values + fixed, total.probabilities)

    return Risks(with_fixed(process_only), with_fixed(unmixed), with_fixed(whole), sds)


def _largest_claim(curve: Severity, mean: float, cv: float, of_mean: float, of_square: float, most: float) -> float:
    """A cap that takes no more than these amounts off a claim's first two moments, if there is one below `most`."""
    cap = 2 * mean
    while cap < most and (
        mean - curve.layer_mean(0, cap) > of_mean or mean**2 * (1 + cv**2) - curve.second_moment(0, cap) > of_square
    ):
        cap *= 2
    return cap
