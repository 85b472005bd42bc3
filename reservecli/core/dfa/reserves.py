"""The run-off of an opening reserve whose payments and risk were estimated elsewhere."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reservecli.core.arrays import Floats, ratio, remaining
from reservecli.core.risk.distributions import Distribution, from_moments, normal_cdf

_FARTHEST = 1e-12
"""Keeps a probability off 0 and 1, where an unbounded distribution has no quantile."""


@dataclass(frozen=True)
class Runoff:
    payments: Floats
    """Expected, by future year."""
    revisions: Sequence[Distribution]
    """By future year. Each one's departure from its own mean is that year's change in the estimate."""

    def simulate(self, scores: Floats) -> tuple[Floats, Floats]:
        """Payments and closing reserves by year, from a normal score for each year and scenario.

        A revision is paid over the years that remain, this one included, in proportion to the expected payments.
        """
        payments = np.append(self.payments, np.zeros(len(scores)))
        due = ratio(np.abs(payments), remaining(np.abs(payments)), otherwise=1.0)
        paid, closing = np.empty((2, *scores.shape))
        unpaid = np.zeros(scores.shape[1])
        for year, score in enumerate(scores):
            if year < len(self.revisions):
                revision = self.revisions[year]
                unpaid += revision.quantile(np.clip(normal_cdf(score), _FARTHEST, 1 - _FARTHEST)) - revision.mean
            paid[year] = payments[year] + unpaid * due[year]
            unpaid *= 1 - due[year]
            closing[year] = payments[year + 1 :].sum() + unpaid
        return paid, closing


def level_book_payments(payout: Floats) -> Floats:
    """The share of a reserve that is paid in each future year, if all past origins were alike.

    With p_k the share of an origin paid k years after its own, future year t pays in proportion to p_t + p_(t+1) + ...
    """
    due = remaining(payout)[1:]
    return np.asarray(due / due.sum()) if due.any() else np.ones(1)


def yearly_revisions(
    payments: Floats, first_year: Distribution, ultimate_sd: float, runoff_se: Floats | None
) -> list[Distribution]:
    """Later years' revisions are lognormal about the reserve then expected, and uncorrelated.

    Without `runoff_se`, the variance that the first year leaves is shared so that each later year's standard deviation
    is in proportion to its opening reserve.
    """
    if runoff_se is None:
        weights = remaining(np.abs(payments))[1:] ** 2
        shares = weights / weights.sum() if weights.any() else np.ones(1)
        sds = np.sqrt(max(ultimate_sd**2 - first_year.sd**2, 0) * shares)
    else:
        sds = runoff_se[1:]
    opening = remaining(np.append(payments, np.zeros(len(sds))))[1:]
    return [first_year, *(from_moments(float(mean), float(sd)) for mean, sd in zip(opening, sds, strict=False))]
