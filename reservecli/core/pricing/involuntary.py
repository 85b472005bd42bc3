"""The cost of an involuntary market in a rate indication (Homan 1988)."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Ratios:
    """Shares of voluntary premium at current rates."""

    loss_ratio: float
    variable_expense: float
    fixed_expense: float
    profit: float
    involuntary_cost: float

    @property
    def _available(self) -> float:
        return 1 - self.variable_expense - self.profit

    @property
    def solvable(self) -> bool:
        """Whether every method leaves some of the premium for losses."""
        return self._available - self.fixed_expense - max(self.involuntary_cost, 0) > 1e-9

    @property
    def load(self) -> float:
        return self.involuntary_cost / self._available

    @property
    def voluntary_factor(self) -> float:
        return self.loss_ratio / (self._available - self.fixed_expense)

    def factors(self) -> dict[str, float]:
        """By method, the new premium as a multiple of the current one."""
        return {
            "multiplicative": self.voluntary_factor * (1 + self.load),
            "all_variable": self.loss_ratio / (self._available - self.fixed_expense - self.involuntary_cost),
            "fixed_variable": (self.loss_ratio + self.fixed_expense) / (self._available - self.involuntary_cost),
        }

    def profit_at(self, factor: float) -> float:
        """Per 1 of current premium. Losses and the fixed expense do not move with the rate."""
        return factor * (1 - self.variable_expense - self.involuntary_cost) - self.loss_ratio - self.fixed_expense


def projected_cost(
    market_premium: float, pool_share: float, pool_operating_loss: float, participation: float, voluntary_premium: float
) -> float:
    """The company's part of the pool's loss, over its own voluntary premium.

    market_premium x pool_share is the pool's premium, and `pool_operating_loss` is a ratio to that.
    """
    return market_premium * pool_share * pool_operating_loss * participation / voluntary_premium
