"""A year's total loss in a per-claim layer (Schumi 1989)."""

from dataclasses import dataclass
from math import sqrt

import numpy as np

from reservecli.core.aggregate.severity import Grid, Severity, TabulatedSeverity
from reservecli.core.arrays import ratio
from reservecli.core.risk.compound import MOST_POINTS, ClaimCount, GridTooLongError, compound
from reservecli.core.risk.distributions import Discrete
from reservecli.core.risk.layers import layer_loss

_USUAL_POINTS = 1000
_FINEST = 1_000_000
_MOST_EXACT_POINTS = 100_000
"""Sizes that need more steps than this to lie on the grid are too irregular for that to be worth the time."""
_ROUNDING = 1e-12
_NEVER = 1e-100
"""A layer that is reached less often than this is not reached: the curve's digits have run out."""


@dataclass(frozen=True)
class LayerLoss:
    attach_probability: float
    exhaust_probability: float
    """Both are for one ground-up claim."""
    count: ClaimCount
    """Of the claims above the attachment."""
    severity_mean: float
    severity_sd: float
    """Exact, for the layer's part of such a claim."""
    severity: Discrete
    total: Discrete
    """Both on the grid."""
    sizes_off_grid: bool = False
    """Whether claims come in set sizes that the grid does not hold."""

    def chance_above(self, amount: float, *, inclusive: bool = False) -> float:
        """P(total > amount), or with `inclusive` P(total >= amount)."""
        if amount == 0 and not inclusive:
            # The grid moves some small claims to zero, so it would understate the chance of any loss at all.
            return 1 - self.count.chance_of_none
        # A whole number of limits has a probability of its own, which rounding in the grid must not move across.
        threshold = amount * (1 - _ROUNDING if inclusive else 1 + _ROUNDING)
        return float(self.total.probabilities[self.total.values > threshold].sum())

    def chance_in_doubt(self, amount: float) -> float:
        """The probability at the points next to an amount, if sizes that are off the grid may have put it there."""
        if not self.sizes_off_grid or amount == 0:
            return 0.0
        totals = self.total.values
        steps_away = np.abs(totals - amount) / self.severity.values[1]
        beside = (totals > 0) & (steps_away > 1e-6) & (steps_away < 1 + 1e-6)
        return float(self.total.probabilities[beside].sum())

    @property
    def exact_mean(self) -> float:
        return self.count.mean * self.severity_mean

    @property
    def exact_sd(self) -> float:
        return sqrt(self.count.total_variance(self.severity_mean, self.severity_mean**2 + self.severity_sd**2))

    @property
    def mean_error(self) -> float:
        return float(ratio(self.total.mean, self.exact_mean, 1.0)) - 1

    @property
    def sd_error(self) -> float:
        return float(ratio(self.total.sd, self.exact_sd, 1.0)) - 1

    def after(self, deductible: float, limit: float) -> Discrete:
        """The total after the aggregate terms: min(max(total - deductible, 0), limit)."""
        return Discrete(layer_loss(self.total.values, deductible, limit), self.total.probabilities)


def layer_total(
    ground_up: ClaimCount,
    severity: Severity,
    attachment: float,
    limit: float,
    points: int | None = None,
    grid: Grid = "mean_preserving",
) -> LayerLoss:
    """The distribution of the sum of min(X - attachment, limit) over the claims X that are above the attachment.

    Their count is the ground-up count thinned by P(X > attachment). `points` is the number of steps in the limit. Left
    out, it is chosen for accuracy within the memory allowed.
    """
    attaches = float(severity.survival(attachment))
    if attaches < _NEVER:
        nothing = Discrete(np.zeros(1), np.ones(1))
        return LayerLoss(0.0, 0.0, ground_up.thinned(0), 0.0, 0.0, nothing, nothing)
    count = ground_up.thinned(attaches)
    mean = severity.layer_mean(attachment, limit) / attaches
    second = severity.second_moment(attachment, limit) / attaches
    exact_steps = severity.exact_steps(attachment, limit)
    steps = points or _choose_points(count, mean, second, limit, exact_steps)
    while True:
        masses = severity.masses(attachment, limit, steps, grid)
        try:
            total = compound([(count, masses)], limit / steps)
            break
        except GridTooLongError:
            if points or steps == 1:
                raise
            steps = max(steps // 4, 1)
    on_grid = Discrete(np.linspace(0, limit, steps + 1), masses)
    sd = sqrt(max(second - mean**2, 0))
    is_exact = exact_steps is not None and steps % exact_steps == 0
    off_grid = isinstance(severity, TabulatedSeverity) and not is_exact
    return LayerLoss(attaches, severity.reaches(attachment + limit), count, mean, sd, on_grid, total, off_grid)


def _choose_points(count: ClaimCount, mean: float, second: float, limit: float, exact_steps: int | None) -> int:
    """Steps of a thousandth of the limit, or finer if a claim is usually small beside it; coarser for very many.

    A size that falls between two points is shared between them, which puts part of its probability on the wrong side
    of a threshold. So a grid that holds every size is taken where there is one.
    """
    points = _USUAL_POINTS
    while points < _FINEST and limit / points > sqrt(max(second, 0)) / 50:
        points *= 10
    reach = count.mean * mean * (1 + 20 * count.contagion) + 10 * sqrt(max(count.total_variance(mean, second), 0))

    def fits(steps: int) -> bool:
        return reach * steps / limit <= MOST_POINTS / 2

    while points > 1 and not fits(points):
        points //= 2
    if exact_steps and points % exact_steps and exact_steps <= max(points, _MOST_EXACT_POINTS) and fits(exact_steps):
        return exact_steps
    return points
