"""Economic scenarios: yield curves, the price level and equity returns, and what assets earn in them."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from reservecli.core.arrays import Floats
from reservecli.core.risk.distributions import unit_lognormal
from reservecli.core.risk.streams import Block

_REGRESSION_MATURITIES = np.array([0.25, 0.5, 1, 5, 10])


class RateModel(Protocol):
    """A state has a row per factor and a column per scenario."""

    def start(self, size: int) -> Floats: ...

    def next_quarter(self, state: Floats, generator: np.random.Generator) -> Floats: ...

    def yields(self, state: Floats, maturities: Floats) -> Floats: ...


@dataclass(frozen=True)
class InflationModel:
    """The regression of Venter et al. (1998) for the ratio of one quarter's price index to the last."""

    initial_quarterly_ratio: float
    lag_mean: float
    spread_10y_1y: float
    spread_10y_5y_lag2: float
    spread_6m_3m_lag3: float
    sd: float


@dataclass(frozen=True)
class EquityModel:
    """The regression of Venter et al. (1998) for the ratio of one quarter's share prices to the last."""

    constant: float
    inflation_change: float
    relative_spread: float
    sd: float
    dividend_yield: float = 0.0


@dataclass(frozen=True)
class YearlyChange:
    """An index whose yearly ratios are independent lognormals, with mean 1 + `mean` and this standard deviation."""

    mean: float
    volatility: float

    def ratios(self, generator: np.random.Generator, years: int, size: int) -> Floats:
        scores = generator.standard_normal((years, size))
        return (1 + self.mean) * unit_lognormal(scores, self.volatility / (1 + self.mean))


@dataclass(frozen=True)
class Scenarios:
    """The last axis of every array is the scenario."""

    maturities: Floats
    curves: Floats
    """Continuously compounded zero-coupon yields: year-ends from 0, by maturities."""
    inflation: Floats
    """By year, the rise in the price index."""
    equity_return: Floats

    def take(self, block: Block) -> "Scenarios":
        """A block's share of a fixed set, which is used again from the start when it runs out."""
        at = np.arange(block.first, block.first + block.size) % self.curves.shape[2]
        return Scenarios(self.maturities, self.curves[..., at], self.inflation[:, at], self.equity_return[:, at])

    def yields(self, year: int, maturities: Floats) -> Floats:
        """Linear between the maturities that are known, and level before the first."""
        place = np.interp(maturities, self.maturities, np.arange(len(self.maturities)))
        below, above, share = np.floor(place).astype(int), np.ceil(place).astype(int), (place % 1)[:, None]
        return np.asarray(self.curves[year, below] * (1 - share) + self.curves[year, above] * share)

    def growth(self, terms: Sequence[int]) -> Floats:
        """What 1 becomes within each year, by years and assets: par bonds of these terms, and then equity."""
        years = np.arange(1.0, max(terms) + 1)
        growth = np.empty((len(self.inflation), len(terms) + 1, self.curves.shape[2]))
        growth[:, -1] = 1 + self.equity_return
        opening = np.exp(-years[:, None] * self.yields(0, years))
        for year in range(len(growth)):
            closing = np.exp(-years[:, None] * self.yields(year + 1, years))
            for asset, term in enumerate(terms):
                coupon = (1 - opening[term - 1]) / opening[:term].sum(axis=0)
                principal = closing[term - 2] if term > 1 else 1.0
                growth[year, asset] = coupon * (1 + closing[: term - 1].sum(axis=0)) + principal
            opening = closing
        return growth

    def cash_growth(self) -> Floats:
        """What 1 becomes within each year in four three-month bills, whose yield is linear between the year-ends.

        They are bought 0, 1/4, 1/2 and 3/4 of the way through the year, which is 3/8 on average.
        """
        bills = np.concatenate([self.yields(year, np.array([0.25])) for year in range(len(self.inflation) + 1)])
        return np.asarray(np.exp(5 / 8 * bills[:-1] + 3 / 8 * bills[1:]))


@dataclass(frozen=True)
class Economy:
    """A generator of scenarios. Without its model, inflation or the return on equity is zero."""

    rates: RateModel
    inflation: InflationModel | YearlyChange | None
    equity: EquityModel | YearlyChange | None
    years: int
    maturities: Floats

    def take(self, block: Block) -> Scenarios:
        generator, state = block.generator("rates"), self.rates.start(block.size)
        curves = np.empty((self.years + 1, len(self.maturities), block.size))
        curves[0] = self.rates.yields(self.rates.start(1), self.maturities)
        equity_regression = self.equity if isinstance(self.equity, EquityModel) else None
        regressions = None
        if isinstance(self.inflation, InflationModel):
            regressions = _Regressions(self.rates, self.inflation, equity_regression, block)
        prices, shares = np.ones((2, self.years, block.size))
        for year in range(self.years):
            for _ in range(4):
                state = self.rates.next_quarter(state, generator)
                if regressions:
                    price_ratio, share_ratio = regressions.next_quarter(state)
                    prices[year] *= price_ratio
                    shares[year] *= share_ratio
            curves[year + 1] = self.rates.yields(state, self.maturities)
        if isinstance(self.inflation, YearlyChange):
            prices = self.inflation.ratios(block.generator("inflation"), self.years, block.size)
        if isinstance(self.equity, YearlyChange):
            shares = self.equity.ratios(block.generator("equity"), self.years, block.size)
        dividends = equity_regression.dividend_yield if equity_regression else 0.0
        return Scenarios(self.maturities, curves, prices - 1, shares - 1 + dividends)


class _Regressions:
    """Remembers the last four quarters. Before the start, every quarter was like the opening one."""

    def __init__(self, rates: RateModel, inflation: InflationModel, equity: EquityModel | None, block: Block) -> None:
        self.rates, self.inflation, self.equity, self.size = rates, inflation, equity, block.size
        self.price_noise, self.share_noise = block.generator("inflation"), block.generator("equity")
        y3m, y6m, _, y5, y10 = rates.yields(rates.start(1), _REGRESSION_MATURITIES)
        self.long, self.short = deque([y10 - y5] * 4, 4), deque([y6m - y3m] * 4, 4)
        self.ratios = deque([np.full(1, inflation.initial_quarterly_ratio)] * 4, 4)

    def next_quarter(self, state: Floats) -> tuple[Floats, Floats | float]:
        model, long, short = self.inflation, self.long, self.short
        y3m, y6m, y1, y5, y10 = self.rates.yields(state, _REGRESSION_MATURITIES)
        prices = (
            model.lag_mean / 4 * sum(self.ratios)
            + model.spread_10y_1y * (y10 - y1)
            + model.spread_10y_5y_lag2 * long[-2]
            + model.spread_6m_3m_lag3 * short[-3]
            + self.price_noise.normal(0, model.sd, self.size)
        )
        shares: Floats | float = 1.0
        if self.equity:
            shares = np.maximum(
                self.equity.inflation_change * (prices - self.ratios[-4])
                + self.equity.relative_spread * ((long[-1] - long[-2]) - (y6m - y3m - short[-1]))
                + self.share_noise.normal(self.equity.constant, self.equity.sd, self.size),
                0,
            )
        self.ratios.append(prices)
        long.append(y10 - y5)
        short.append(y6m - y3m)
        return prices, shares
