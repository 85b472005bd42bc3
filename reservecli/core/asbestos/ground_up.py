"""One insured's cost before insurance: claims filed, claims closed, and what each costs.

Arrays run over the calendar years after the valuation. Costs are years by (indemnity, expense) by trials.
"""

from dataclasses import dataclass
from math import exp

import numpy as np

from reservecli.core.arrays import Floats, Ints
from reservecli.core.asbestos.claim_counts import ClaimCount
from reservecli.core.jit import kernel
from reservecli.core.risk.distributions import normal_quantile


@dataclass(frozen=True)
class FilingYear:
    """The first or the last year of filings, counted from 0 for the year after the valuation."""

    expected: int
    """The year in the deterministic scenario."""
    years: Ints
    """Those it may be in a simulation, ascending."""
    probabilities: Floats

    @classmethod
    def fixed(cls, year: int) -> "FilingYear":
        return cls(year, np.array([year]), np.ones(1))

    @classmethod
    def random(cls, years: Ints, probabilities: Floats, expected: int | None) -> "FilingYear":
        """The scenario takes the median, unless it is told which year to expect."""
        order = np.argsort(years)
        order = order[probabilities[order] > 0]
        median = int(years[order][np.searchsorted(np.cumsum(probabilities[order]), 0.5 - 1e-9)])
        return cls(median if expected is None else expected, years[order], probabilities[order])

    def at(self, scores: Floats) -> Ints:
        if len(self.years) == 1:
            return self.years
        cuts = normal_quantile(np.clip(np.cumsum(self.probabilities)[:-1], 1e-15, 1 - 1e-15))
        return self.years[np.searchsorted(cuts, scores)]


@dataclass(frozen=True)
class Filings:
    """The claims still to be filed."""

    mean: float
    count: ClaimCount | None
    """None when the count is taken as certain."""
    first: FilingYear
    last: FilingYear
    weights: Floats
    closure: Floats
    """The share of a year's filings that close at lags 0, 1, 2 and on."""

    def shares(self, first: Ints, last: Ints) -> Floats:
        """The share filed in each year, with a column for each pair of first and last years."""
        years = np.arange(len(self.weights))[:, None]
        weights = self.weights[:, None] * ((years >= first) & (years <= last))
        return np.asarray(weights / weights.sum(axis=0))

    def close(self, filed: Floats) -> Floats:
        closed = np.zeros(filed.shape)
        for lag, share in enumerate(self.closure):
            closed[lag:] += share * filed[: len(filed) - lag]
        return closed


@dataclass(frozen=True)
class Claims:
    """Its arrays are long enough for every claim to close."""

    pending: Floats
    """Pending claims, by the year in which they close."""
    filings: Filings | None
    severity: Floats
    """Years by indemnity and expense: the expected cost of a closed claim, dismissals included."""
    sigma: Floats
    """The yearly volatility of each severity."""
    counted: bool = True
    """False for cash flows from an outside study, which are held as the severities of one claim a year."""

    @property
    def expected_count(self) -> float:
        """All the claims still to close."""
        return float(self.pending.sum()) + (self.filings.mean if self.filings else 0.0)

    @property
    def uncertain(self) -> bool:
        filings = self.filings
        varied = filings and (filings.count or len(filings.first.years) > 1 or len(filings.last.years) > 1)
        return bool(varied or self.sigma.any())


@dataclass(frozen=True)
class Dependence:
    counts: float = 0.0
    """Between the claim counts of any two insureds: rho_n."""
    severities: float = 0.0
    """Between their yearly changes in severity: rho_s."""
    last_year: float = 0.0
    """Between an insured's count and its last filing year: rho_e."""
    concentration: float | None = None
    """Of the Dirichlet noise in the shares filed each year. None is no noise."""


@dataclass(frozen=True)
class Shocks:
    """Independent standard normals, of one insured or common to all."""

    scores: Floats
    """Rows for the count, the first filing year and the last."""
    walks: Floats
    """Cumulative yearly shocks to the severities."""

    @classmethod
    def draw(cls, generator: np.random.Generator, years: int, trials: int) -> "Shocks":
        scores, walks = generator.standard_normal((3, trials)), generator.standard_normal((years, 2, trials))
        for year in range(1, years):
            walks[year] += walks[year - 1]
        return cls(scores, walks)


def trended(amount: float, trend: float, years: int) -> Floats:
    """An amount at the level of the valuation year, carried to each later year."""
    return amount * (1 + trend) ** np.arange(1.0, years + 1)


def mixed_severity(dates: Floats, shares: Floats, costs: Floats, trends: Floats, years: int) -> Floats:
    """The sum over diseases of share x cost x (1 + trend)^t. Each entry is a disease at a date t.

    The mix moves in a straight line between the dates for which it is given, and is level outside them.
    """
    curves = np.array([trended(cost, trend, years) for cost, trend in zip(costs, trends, strict=True)])
    distinct = np.unique(dates)
    severity = np.zeros(years)
    for date in distinct:
        weight = np.interp(np.arange(1, years + 1), distinct, (distinct == date).astype(float))
        severity += weight * (shares[dates == date] @ curves[dates == date])
    return severity


def project(claims: Claims) -> tuple[Floats, Floats, Floats]:
    """Claims filed, claims closed and costs in the deterministic scenario, the costs as a single trial."""
    filed, closed = np.zeros(len(claims.pending)), claims.pending
    if filings := claims.filings:
        filed = filings.mean * filings.shares(np.array([filings.first.expected]), np.array([filings.last.expected]))
        filed = filed[:, 0]
        closed = closed + filings.close(filed)
    return filed, closed, (closed[:, None] * claims.severity)[:, :, None]


def simulate(
    claims: Claims, own: Shocks, common: Shocks, dependence: Dependence, noise: np.random.Generator
) -> tuple[Floats, Floats]:
    """The costs and the claims closed in each trial. Each severity follows a random walk whose factor has mean 1."""
    years, sigma = len(claims.pending), claims.sigma
    closed = np.zeros((years, own.walks.shape[2]))
    if claims.filings:
        closed = np.ascontiguousarray(_future_closures(claims.filings, own, common, dependence, noise))
    closed += claims.pending[:, None]
    severity = claims.severity * np.exp(-np.outer(np.arange(1, years + 1), sigma**2 / 2))
    loadings = np.outer(np.sqrt([1 - dependence.severities, dependence.severities]), sigma)
    return _costs(closed, severity, own.walks, common.walks, loadings), closed


@kernel
def _costs(closed: Floats, severity: Floats, own: Floats, common: Floats, loadings: Floats) -> Floats:
    """Closed claims times severity. `loadings` are by the two walks, and by indemnity and expense."""
    costs = np.empty(own.shape)
    for year in range(len(own)):
        for kind in range(2):
            first, second, level = loadings[0, kind], loadings[1, kind], severity[year, kind]
            for trial in range(own.shape[2]):
                walk = first * own[year, kind, trial] + second * common[year, kind, trial]
                costs[year, kind, trial] = closed[year, trial] * level * exp(walk)
    return costs


def _future_closures(
    filings: Filings, own: Shocks, common: Shocks, dependence: Dependence, noise: np.random.Generator
) -> Floats:
    score = np.sqrt(dependence.counts) * common.scores[0] + np.sqrt(1 - dependence.counts) * own.scores[0]
    count = filings.count.at(score) if filings.count else np.full(len(score), filings.mean)
    first = filings.first.at(own.scores[1])
    last = filings.last.at(dependence.last_year * score + np.sqrt(1 - dependence.last_year**2) * own.scores[2])
    # Trials share a few pairs of years, so each pair's pattern is worked out once.
    pairs, pair = np.unique(first * len(filings.weights) + last, return_inverse=True)
    shares = filings.shares(*np.divmod(pairs, len(filings.weights)))
    if dependence.concentration is None:
        return np.asarray(filings.close(shares).take(pair, axis=1) * count)
    drawn = noise.standard_gamma(dependence.concentration * shares[:, pair], (len(shares), len(count)))
    return filings.close(drawn * (count / drawn.sum(axis=0)))
