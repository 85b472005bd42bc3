"""The company's accounts, from one year-end to the next."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from reservecli.core.arrays import Floats

FIGURES = ("net_premium", "paid", "incurred", "investment_income", "tax", "assets", "reserve", "surplus")


@dataclass(frozen=True)
class Accounts:
    """A year's flows and its closing balances. Each is strategies by scenarios, or broadcasts to that."""

    assets: Floats
    reserve: Floats | float
    net_premium: Floats | float = 0.0
    """After expenses and the cost of reinsurance."""
    paid: Floats | float = 0.0
    incurred: Floats | float = 0.0
    investment_income: Floats | float = 0.0
    tax: Floats | float = 0.0
    loss_carried_forward: Floats | float = 0.0

    @property
    def surplus(self) -> Floats:
        return self.assets - self.reserve

    def next_year(
        self,
        net_premium: Floats | float,
        paid: Floats | float,
        reserve: Floats,
        growth: Floats,
        borrowing: Floats,
        tax_rate: float,
    ) -> Self:
        """Closing assets = (opening assets + net premium) x growth - paid - tax.

        Tax is `tax_rate` times what is left of net premium + investment income - incurred after earlier years' losses.
        A company with nothing left to invest grows its debt by `borrowing`; it does not sell its strategy short.
        """
        invested = self.assets + net_premium
        grown = invested * np.where(invested > 0, growth, borrowing)
        investment_income = grown - invested
        incurred = paid + reserve - self.reserve
        tax: Floats | float = 0.0
        loss: Floats | float = 0.0
        if tax_rate:
            taxable = net_premium + investment_income - incurred - self.loss_carried_forward
            tax = tax_rate * np.maximum(taxable, 0)
            loss = np.maximum(-taxable, 0)
        return type(self)(grown - paid - tax, reserve, net_premium, paid, incurred, investment_income, tax, loss)

    def of_strategy(self, strategy: int) -> Floats:
        """`FIGURES` by scenarios."""
        return np.array([np.broadcast_to(getattr(self, name), self.assets.shape)[strategy] for name in FIGURES])
