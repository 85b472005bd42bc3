"""The paid and the incurred projection of whole years to the last age, their weighted mean, and its scale of error.

Every constant was fitted to outcomes of accident years 1988-1997: see docs/calibration.md before changing one.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from reservecli.core.arrays import Floats, ratio, remaining
from reservecli.core.blend.factors import Prior, Steps, credible, credible_incurred
from reservecli.core.blend.years import Grid
from reservecli.core.development.interpolation import inside_steps, observed_pattern
from reservecli.core.development.pattern import Pattern
from reservecli.core.triangles.triangle import Triangle

_CAPE_COD_DECAY = 0.75
_LEAST_PAID_SHARE = 0.5
_ODDS_OF_INCURRED = 4.0
_POWER_OF_STEADINESS = 0.6
_ON_GAP = 0.4
_ON_UNPAID_SHARE = 0.25


@dataclass(frozen=True)
class Constants:
    """Those of the range."""

    on_mack: float
    """A"""
    on_dispersion: float
    """B"""
    on_reserve: float
    """C"""
    on_ultimate: float
    """D"""
    correlation: float
    """r, between any two origins."""
    skew: float
    """K"""


WITH_INCURRED = Constants(0.4, 0.55, 0.14, 0.0025, 0.25, 0.2)
PAID_ALONE = Constants(0.6, 0.6, 0.23, 0.005, 0.33, 0.75)


@dataclass(frozen=True)
class Peers:
    """What a group of segments shows of the factors."""

    count: int
    paid: Prior
    incurred: Prior | None


@dataclass(frozen=True)
class Choices:
    weight: float | None = None
    """On the incurred projection. None leaves it to the data."""
    credibility: bool = True
    peers: Mapping[tuple[int, ...], Peers] = field(default_factory=dict)
    """By the shape of the grid."""


@dataclass(frozen=True)
class Projection:
    """Of one triangle to the last age. Arrays are by origin, but for the factors."""

    log_factors: Floats
    developed: Floats
    expected: Floats
    """The Cape Cod ultimate; NaN without exposure."""
    ultimate: Floats
    process_variance: Floats
    variance: Floats
    total_variance: float


@dataclass(frozen=True)
class Fit:
    """Arrays are by the grid's origins. Reserves are what is to be paid by the last age."""

    grid: Grid
    paid: Projection
    incurred: Projection | None
    paid_share: float
    weight: float
    paid_reserve: Floats
    incurred_reserve: Floats
    """Zero where there is no incurred triangle, and so no weight."""

    @property
    def reserve(self) -> Floats:
        return self.weight * self.incurred_reserve + (1 - self.weight) * self.paid_reserve

    @property
    def constants(self) -> Constants:
        return WITH_INCURRED if self.incurred else PAID_ALONE


def fit_blend(grid: Grid, choices: Choices) -> Fit:
    """With L the latest amounts, q their shares developed, U the ultimates and T the variances of their totals:

        c = sum(b L_paid / q_paid) / sum(b L_incurred / q_incurred), within 0.5 to 1, for b = 0.5 ^ steps ahead
        R_paid = U_paid - L_paid,    R_incurred = max(c U_incurred - L_paid, 0)
        W / (1 - W) = 4 ((T_paid + e^2) / (T_incurred + e^2)) ^ 0.6,    e = sum|U_paid| / 1000

    c is the share of what is incurred that is paid by the last age.
    """
    paid_factors, incurred_factors = _log_factors(grid, choices)
    latest = grid.paid.latest
    paid = project(grid, grid.paid, grid.paid_steps, paid_factors)
    if grid.incurred is None or grid.incurred_steps is None or incurred_factors is None:
        return Fit(grid, paid, None, 1.0, 0.0, paid.ultimate - latest, np.zeros(len(latest)))
    incurred = project(grid, grid.incurred, grid.incurred_steps, incurred_factors)
    steps_ahead = grid.ahead.sum(axis=1)
    maturity = 0.5**steps_ahead
    by_paid = maturity @ ratio(latest, paid.developed, 0.0)
    by_incurred = maturity @ ratio(grid.incurred.latest, incurred.developed, 0.0)
    paid_share = min(max(by_paid / by_incurred, _LEAST_PAID_SHARE), 1.0) if by_incurred > 0 else 1.0
    incurred_reserve = np.where(steps_ahead > 0, np.maximum(paid_share * incurred.ultimate - latest, 0), 0.0)
    weight = _weight(paid, incurred) if choices.weight is None else choices.weight
    return Fit(grid, paid, incurred, float(paid_share), weight, paid.ultimate - latest, incurred_reserve)


def _log_factors(grid: Grid, choices: Choices) -> tuple[Floats, Floats | None]:
    """Paid and incurred. Peers move the paid factors first, and give incurred ones to average with the segment's."""
    paid, steps = grid.paid_steps.log_factors, grid.incurred_steps
    if not choices.credibility:
        return paid, steps.log_factors if steps else None
    peers = choices.peers.get(grid.shape)
    if peers:
        paid = credible(grid.paid_steps, peers.paid)[0]
    if steps is None:
        return paid, None
    incurred = credible_incurred(steps, paid)
    if peers and peers.incurred:
        incurred = (incurred + credible(steps, peers.incurred)[0]) / 2
    return paid, incurred


def _negligible(paid: Projection) -> float:
    return float(np.abs(paid.ultimate).sum()) / 1000


def _weight(paid: Projection, incurred: Projection) -> float:
    floor = _negligible(paid) ** 2
    steadiness = float(ratio(paid.total_variance + floor, incurred.total_variance + floor, 1.0))
    odds = _ODDS_OF_INCURRED * steadiness**_POWER_OF_STEADINESS
    return float(odds / (1 + odds))


def shares_developed(log_factors: Floats) -> Floats:
    """At each age, of the amount at the last."""
    return np.asarray(np.exp(-np.append(remaining(log_factors), 0.0)))


def project(grid: Grid, triangle: Triangle, steps: Steps, log_factors: Floats) -> Projection:
    """Benktander (1976) on the Cape Cod of Gluck (1997), with the variances of Mack (1993) over the steps ahead:

        U = L + (1 - q) (Z L / q + (1 - Z) expected),  Z = min(q, 1);    without exposure, U = L / q
        process = U sum(u / Q),    V = process + U^2 sum(u h)

    Q is the share developed at the start of a step. A negative U counts as zero in the variances.
    """
    shares = shares_developed(log_factors)
    developed = _developed(grid, triangle, shares)
    latest = triangle.latest
    expected = _cape_cod(grid, latest, developed)
    benktander = latest + (1 - developed) * (latest + (1 - developed) * expected)
    ultimate = np.where(np.isnan(expected) | (developed >= 1), ratio(latest, developed, 0.0), benktander)
    size = np.maximum(ultimate, 0)
    factor_variance = steps.scatter * steps.leverage
    process = size * (grid.ahead @ (steps.scatter / shares[:-1]))
    variance = process + size**2 * (grid.ahead @ factor_variance)
    total = process.sum() + (size @ grid.ahead) ** 2 @ factor_variance
    return Projection(log_factors, developed, expected, ultimate, process, variance, float(total))


def _developed(grid: Grid, triangle: Triangle, shares: Floats) -> Floats:
    """Each origin's share now. Between two ages it follows the finer valuations, or else a Weibull curve."""
    now = np.minimum(triangle.latest_age, grid.ages[-1])
    places = np.searchsorted(grid.ages, now)
    if (grid.ages[places] == now).all():
        return np.asarray(shares[places])
    ages = np.union1d(grid.ages, now)
    inside = inside_steps(Pattern(grid.ages, shares), ages, observed_pattern(triangle))
    return np.asarray(inside.fill(shares)[np.searchsorted(ages, now)])


def _cape_cod(grid: Grid, latest: Floats, developed: Floats) -> Floats:
    """expected[w] = E[w] sum_i(0.75^|w-i| L[i]) / sum_i(0.75^|w-i| E[i] q[i]), with a negative exposure E taken as 0.

    An origin whose exposure is missing has no part in it.
    """
    exposure = grid.paid.exposure
    if exposure is None:
        return np.full(len(latest), np.nan)
    exposure = np.maximum(exposure, 0)
    known = ~np.isnan(exposure)
    nearness = _CAPE_COD_DECAY ** np.abs(grid.years[:, None] - grid.years[known])
    return np.asarray(exposure * ratio(nearness @ latest[known], nearness @ (exposure * developed)[known]))


def error_scale(fit: Fit) -> Floats:
    """By origin, and zero at the last age:

        s^2 = A^2 (W V_incurred + (1 - W) V_paid) + B^2 phi |R| + (C R)^2 + (0.4 (R_paid - R_incurred))^2
              + ((D + 0.25 (1 - c)) (L_paid + R))^2

    phi is the process variance for each unit of reserve: the geometric mean of the two triangles'.
    """
    constants, reserve = fit.constants, fit.reserve
    mack = fit.paid.variance
    dispersion = _dispersion(fit, fit.paid, fit.paid_reserve)
    gap = np.zeros(len(reserve))
    if fit.incurred:
        mack = fit.weight * fit.incurred.variance + (1 - fit.weight) * mack
        dispersion = np.sqrt(dispersion * _dispersion(fit, fit.incurred, reserve))
        gap = fit.paid_reserve - fit.incurred_reserve
    on_ultimate = constants.on_ultimate + _ON_UNPAID_SHARE * (1 - fit.paid_share)
    variance = (
        constants.on_mack**2 * mack
        + constants.on_dispersion**2 * dispersion * np.abs(reserve)
        + (constants.on_reserve * reserve) ** 2
        + (_ON_GAP * gap) ** 2
        + (on_ultimate * (fit.grid.paid.latest + reserve)) ** 2
    )
    return np.where(fit.grid.ahead.any(axis=1), np.sqrt(variance), 0.0)


def _dispersion(fit: Fit, projection: Projection, reserve: Floats) -> float:
    size = max(np.abs(reserve).sum(), _negligible(fit.paid))
    return float(projection.process_variance.sum() / size) if size else 0.0
