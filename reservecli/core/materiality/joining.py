"""The total of several distributions, joined by the ranks of given scores."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reservecli.core.arrays import Floats, ratio
from reservecli.core.risk.correlation import reorder
from reservecli.core.risk.distributions import Distribution, Sample


@dataclass(frozen=True)
class Total:
    own: Sample
    """The sum of the distributions as they are."""
    centred: Sample
    """The sum once each has been rescaled to its carried reserve. Where nothing is carried, it is shifted to 0."""
    weights: Floats
    """Each one's covariance with `own`, as a share of its variance. They add up to 1."""


def even_outcomes(distribution: Distribution, size: int) -> Floats:
    """Equally likely outcomes that stand for a distribution with a positive mean, and have exactly that mean."""
    if isinstance(distribution, Sample) and len(distribution.values) == size:
        return distribution.values
    values = distribution.quantile((np.arange(size) + 0.5) / size)
    return np.asarray(values * distribution.mean / values.mean())


def join(distributions: Sequence[Distribution], carried: Sequence[float], scores: Floats) -> Total:
    """`scores` has a row for each distribution and a column for each trial."""
    parts = np.array(list(reorder([even_outcomes(one, scores.shape[1]) for one in distributions], scores)))
    means = np.array([one.mean for one in distributions])
    total = parts.sum(axis=0)
    covariance = (parts - means[:, None]) @ (total - total.mean())
    certain = total.std() <= 1e-12 * means.sum()
    weights = means / means.sum() if certain else ratio(covariance, covariance.sum())
    nothing_carried = np.asarray(carried) == 0
    scales = np.where(nothing_carried, 1.0, np.asarray(carried) / means)
    return Total(Sample(total), Sample(scales @ parts - means[nothing_carried].sum()), weights)
