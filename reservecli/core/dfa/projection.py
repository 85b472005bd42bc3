"""Surplus, year by year, for every case and strategy on the same random draws.

A run has up to three passes over its blocks, because two inputs are means over all scenarios: expected inflation
(`meet_economy`), and a stop loss's expected recovery (`stop_loss_totals`). Then comes `project`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from reservecli.core.arrays import Floats, remaining
from reservecli.core.dfa.accounts import FIGURES, Accounts
from reservecli.core.dfa.company import Company, Losses
from reservecli.core.dfa.economy import Economy, Scenarios
from reservecli.core.dfa.reinsurance import Programme, Terms
from reservecli.core.risk.streams import Block

BLOCK_SIZE = 16_384


@dataclass(frozen=True)
class Case:
    liabilities: Literal["none", "fixed", "stochastic"]
    reserve_inflation: bool
    programme: Programme


@dataclass(frozen=True)
class Model:
    company: Company
    cases: Sequence[Case]
    terms: Sequence[int]
    """Of the bonds, ascending from 1."""
    weights: Floats
    """Strategies by assets: the bonds, equity and cash."""
    selected: tuple[int, int]
    """The case and the strategy whose result is kept line by line."""

    @property
    def caps(self) -> list[float]:
        return sorted({cap for case in self.cases for cap in case.programme.caps} - {np.inf})


@dataclass(frozen=True)
class Markets:
    """What the projection needs of a block's economic scenarios."""

    block: Block
    growth: Floats
    """Years by assets by scenarios."""
    index: Floats
    """The price index at each year-end."""
    scenarios: Scenarios | None


@dataclass(frozen=True)
class Projected:
    surplus: Floats
    """Cases by strategies by year-ends by scenarios."""
    underwriting_loss: Floats
    """For the selected case, lines by scenarios, over all the years."""
    claims: Floats
    """For the selected case, each line's net payments and last reserve, added over the scenarios."""
    tax: Floats
    """For the selected case and strategy, by scenarios, over all the years."""
    account_totals: Floats
    """Their `FIGURES` by years from 0, added over the scenarios."""
    accounts: Floats | None
    """The same by scenarios too, if asked for."""


def meet_economy(block: Block, source: Economy | Scenarios, terms: Sequence[int], keep: bool) -> Markets:
    with np.errstate(all="ignore"):  # The caller checks that the results are finite.
        scenarios = source.take(block)
        index = np.cumprod(1 + scenarios.inflation, axis=0, dtype=float)
        growth = np.concatenate([scenarios.growth(terms), scenarios.cash_growth()[:, None]], axis=1)
        return Markets(block, growth, index, scenarios if keep else None)


def stop_loss_totals(markets: Markets, model: Model, expected_index: Floats) -> list[Floats]:
    """For each case, the first year's recoveries added over the scenarios: stop losses by lines."""
    losses = model.company.losses(markets.block, 0, markets.index[0] / expected_index[0], model.caps)
    return [np.array([part.sum(axis=1) for part in case.programme.apply(losses)[1]]) for case in model.cases]


def project(
    markets: Markets, model: Model, expected_index: Floats, terms: Sequence[Sequence[Terms]], keep_accounts: bool
) -> Projected:
    company, block, years = model.company, markets.block, len(expected_index)
    price_level = np.vstack([np.ones(block.size), markets.index / expected_index[:, None]])
    books = [_Book(company, case, own, block.size) for case, own in zip(model.cases, terms, strict=True)]
    latest = [_opening_accounts(company, case, (len(model.weights), block.size)) for case in model.cases]
    case, strategy = model.selected
    selected = [latest[case].of_strategy(strategy)]
    surplus = np.empty((len(books), len(model.weights), years, block.size))
    random = any(case.liabilities == "stochastic" for case in model.cases)
    runoffs = _runoffs(company, block, years) if random else []
    for year in range(years):
        draws = None
        if random:
            inflation = price_level[year + 1] / price_level[year]
            losses, shares = company.losses(block, year, inflation, model.caps), company.payment_shares(block, year)
            draws = _Draws(price_level[year], inflation, losses, shares, runoffs)
        growth = np.einsum("ka,as->ks", model.weights, markets.growth[year])
        for at, book in enumerate(books):
            income, paid = book.next_year(year, draws if book.case.liabilities == "stochastic" else None)
            reserve = book.reserve.sum(axis=0)
            latest[at] = latest[at].next_year(income, paid, reserve, growth, markets.growth[year, 0], company.tax_rate)
            surplus[at, :, year] = latest[at].surplus
        selected.append(latest[case].of_strategy(strategy))
    book = books[case]
    claims = book.paid + book.reserve
    accounts = np.stack(selected, axis=1)
    return Projected(
        surplus,
        underwriting_loss=claims - book.opening - book.income,
        claims=claims.sum(axis=1),
        tax=accounts[FIGURES.index("tax")].sum(axis=0),
        account_totals=accounts.sum(axis=2),
        accounts=accounts if keep_accounts else None,
    )


def _opening_accounts(company: Company, case: Case, shape: tuple[int, int]) -> Accounts:
    """The first year-end sets up the lines' own reserves, so any gap from the carried one is incurred in that year."""
    reserve = 0.0 if case.liabilities == "none" else company.opening_reserve
    return Accounts(np.full(shape, company.surplus + reserve), reserve)


def _runoffs(company: Company, block: Block, years: int) -> list[tuple[Floats, Floats] | None]:
    if not any(line.runoff for line in company.lines):
        return [None] * len(company.lines)
    scores = company.scores(block, "reserves", rows=years)
    return [line.runoff.simulate(own) if line.runoff else None for line, own in zip(company.lines, scores, strict=True)]


@dataclass(frozen=True)
class _Draws:
    opening_level: Floats
    """Actual over expected prices at the start of the year."""
    inflation: Floats
    losses: Losses
    payment_shares: Sequence[Floats]
    runoffs: Sequence[tuple[Floats, Floats] | None]


class _Book:
    """The insurance side of one case as the years pass. Arrays are lines by scenarios."""

    def __init__(self, company: Company, case: Case, terms: Sequence[Terms], size: int) -> None:
        self.company, self.case = company, case
        lines = company.lines
        self.opening = np.array([line.reserve * (case.liabilities != "none") for line in lines]).reshape(-1, 1)
        self.reserve = self.opening
        self.income, self.paid = np.zeros((2, len(lines), size))
        self.ultimates = [line.prior_ultimates[:, None] for line in lines]
        self.net_premium = net_premium(company, terms)[:, None]
        self.expected_loss = np.array([line.expected_loss for line in lines]) - sum(one.recovery for one in terms)

    def next_year(self, year: int, draws: _Draws | None) -> tuple[Floats | float, Floats | float]:
        """The cash that comes in at the start of the year, and goes out at its end. With no draws, all is as expected.

        Each year's business is the first year's, treaties included, grown and repriced for inflation so far.
        """
        if self.case.liabilities == "none":
            return 0.0, 0.0
        scale = (1 + self.company.growth) ** year * (draws.opening_level if draws else np.ones(1))
        new = scale * (self.case.programme.apply(draws.losses)[0] if draws else self.expected_loss[:, None])
        exposed = draws if self.case.reserve_inflation else None
        paid, self.reserve = np.empty((2, *new.shape))
        for at, line in enumerate(self.company.lines):
            earlier = self.ultimates[at] * exposed.inflation if exposed else self.ultimates[at]
            shares = draws.payment_shares[at] if draws else line.payout[1:, None]
            paid[at] = line.payout[0] * new[at] + (earlier * shares).sum(axis=0)
            self.ultimates[at] = np.empty((len(earlier), new.shape[1]))
            self.ultimates[at][:1], self.ultimates[at][1:] = new[at], earlier[:-1]
            self.reserve[at] = np.einsum("a,as->s", remaining(line.payout)[1:], self.ultimates[at])
            if draws and (runoff := draws.runoffs[at]):
                level = exposed.opening_level * exposed.inflation if exposed else 1.0
                paid[at] += runoff[0][year] * level
                self.reserve[at] += runoff[1][year] * level
            elif line.runoff:
                paid[at] += line.runoff.payments[year : year + 1].sum()
                self.reserve[at] += line.runoff.payments[year + 1 :].sum()
        income = scale * self.net_premium
        self.income += income
        self.paid += paid
        return income.sum(axis=0), paid.sum(axis=0)


def net_premium(company: Company, terms: Sequence[Terms]) -> Floats:
    """By line, the first year's premium after expenses and reinsurance."""
    written = np.array([line.premium * (1 - line.expense_ratio) for line in company.lines])
    return np.asarray(written - sum(one.premium - one.commission for one in terms))
