"""The table of contracts, and their capital, as arrays in the order of the contracts' names."""

from dataclasses import dataclass

import numpy as np

from reservecli.analyses.base import Context, Outcome
from reservecli.analyses.common.declared.slips import report_case_twins
from reservecli.analyses.contracts.columns import Commitments, Contracts, filled, positions
from reservecli.analyses.contracts.library import Library
from reservecli.analyses.contracts.settings import ContractsSettings
from reservecli.core.arrays import Bools, Floats, Ints, ratio
from reservecli.core.contracts.exposure import Cover, ExposureMap
from reservecli.core.contracts.lags import Curves
from reservecli.core.contracts.methods import METHODS
from reservecli.core.contracts.position import by_contract
from reservecli.core.risk.distributions import Discrete
from reservecli.inputs.table import Table, natural_order

_MOST_MONTHS = 10_000_000
"""Contracts times their months of exposure: each takes about 500 bytes while the map is built."""


@dataclass(frozen=True)
class Capital:
    """A row for each commitment."""

    contract: Ints
    year: Ints
    amount: Floats


@dataclass(frozen=True)
class Book:
    """Arrays are by contract. A position of -1 or a NaN is a figure that was not given."""

    rows: Contracts
    names: list[str]
    cover: Cover
    exposure: ExposureMap
    risks_attaching: Bools
    quota_share: Bools
    premium: Floats
    loss_ratio: Floats
    prior_loss_ratio: Floats
    priced_loss_ratio: Floats
    selected_loss_ratio: Floats
    method: Ints
    curves: Curves
    pattern_names: list[str]
    patterns: dict[str, Ints]
    """Positions among `curves`, for `incurred`, `paid`, `slow` and `fast`."""
    distributions: list[Discrete]
    """The last, which -1 picks, is a certain loss."""
    distribution: Ints
    expense_ratio: Floats
    discount_rate: Floats
    quoted_roe: Floats
    renews: Ints
    rate_change: Floats
    peers: Ints
    """Contracts of one line and type share a number."""
    groupings: dict[str, tuple[list[str], Ints]]
    """For each roll-up, the names of its groups and each contract's place among them."""
    capital: Capital | None

    def __len__(self) -> int:
        return len(self.names)

    def total(self, contracts: Ints, amounts: Floats) -> Floats:
        """Add up amounts that belong to these contracts."""
        return by_contract(contracts, amounts, len(self))


def read_book(context: Context[ContractsSettings], rows: Contracts, library: Library) -> Book:
    settings = context.settings
    outcome = context.overall
    # No result, simulated or not, may depend on the order of the rows.
    names = rows.contract
    rows = rows.take(np.array(sorted(range(len(names)), key=lambda row: natural_order((names[row],)))))
    risks_attaching = np.array(rows.basis) == "risks_attaching"
    quota_share = np.array(rows.type) == "quota_share"
    cover = _cover(rows, risks_attaching, library, outcome)
    exposure = ExposureMap(cover)
    rows.check(exposure.exposed, "seasonality", "it leaves this contract with no exposure. Check its weights.")
    patterns = {
        kind: positions(rows, f"{kind}_pattern", library.patterns, "patterns", outcome)
        for kind in ("incurred", "paid", "slow", "fast")
    }
    for header in dict.fromkeys(map(rows.table.find, Contracts.named_by(settings))):
        if header:
            report_case_twins(rows.table, header, outcome)
    usual_rate = np.nan if settings.discount_rate is None else settings.discount_rate
    return Book(
        rows=rows,
        names=rows.contract,
        cover=cover,
        exposure=exposure,
        risks_attaching=risks_attaching,
        quota_share=quota_share,
        premium=rows.premium,
        loss_ratio=_pooled(rows, rows.loss_ratio, patterns),
        prior_loss_ratio=_pooled(rows, _or_else(rows.prior_loss_ratio, rows.loss_ratio), {}),
        priced_loss_ratio=_or_else(rows.priced_loss_ratio, rows.loss_ratio),
        selected_loss_ratio=rows.selected_loss_ratio,
        method=np.array([METHODS.index(method) if method else -1 for method in rows.method]),
        curves=Curves(list(library.patterns.values())),
        pattern_names=list(library.patterns),
        patterns=patterns,
        distributions=[*library.distributions.values(), Discrete(np.ones(1), np.ones(1))],
        distribution=positions(rows, "distribution", library.distributions, "distributions", outcome),
        expense_ratio=rows.expense_ratio,
        discount_rate=_or_else(rows.discount_rate, usual_rate),
        quoted_roe=rows.quoted_roe,
        renews=positions(rows, "renews", rows.contract, "contracts", outcome),
        rate_change=rows.rate_change,
        peers=np.where(filled(rows, "line"), 2 * _places(rows.line)[1] + quota_share, -1),
        groupings={grouping: _grouping(rows.table, grouping) for grouping in settings.group_by},
        capital=_capital(context, rows.contract),
    )


def _or_else(given: Floats, default: Floats | float) -> Floats:
    return np.where(np.isnan(given), default, given)


def _cover(rows: Contracts, risks_attaching: Bools, library: Library, outcome: Outcome) -> Cover:
    months = rows.expiry - rows.inception
    rows.check(months > 0, "expiry", "it is before the inception. Give the last day of cover.")
    rows.check(months <= 600, "expiry", "it is over 50 years after the inception. Correct it.")
    portfolio_in = np.where(filled(rows, "portfolio_in"), rows.portfolio_in, ~risks_attaching)
    run_off = np.where(filled(rows, "run_off"), rows.run_off, risks_attaching)
    within = np.cumsum(months + rows.policy_term_months * run_off + 2) <= _MOST_MONTHS
    rows.check(within, "expiry", f"the book passes {_MOST_MONTHS:,} months of exposure here. Run it in parts.")
    # The last, which -1 picks, is even.
    weights = np.array([*library.seasonalities.values(), np.ones(12)])
    of_losses = weights[positions(rows, "seasonality", library.seasonalities, "seasonality", outcome)]
    of_writing = weights[positions(rows, "writing_seasonality", library.seasonalities, "seasonality", outcome)]
    return Cover(rows.inception, rows.expiry, rows.policy_term_months, portfolio_in, run_off, of_losses, of_writing)


def _places(texts: list[str]) -> tuple[list[str], Ints]:
    distinct = sorted(set(texts), key=lambda text: natural_order((text,)))
    place = {text: at for at, text in enumerate(distinct)}
    return distinct, np.array([place[text] for text in texts], dtype=np.int64)


def _grouping(table: Table, grouping: str) -> tuple[list[str], Ints]:
    columns = [grouping] if grouping in table.columns else [column.strip() for column in grouping.split("+")]
    cells = [table.texts(table.require(column), default="(blank)") for column in columns]
    return _places([" / ".join(row) for row in zip(*cells, strict=True)])


def _pooled(rows: Contracts, loss_ratio: Floats, patterns: dict[str, Ints]) -> Floats:
    """The members of a cell take its premium-weighted loss ratio, and must share its patterns."""
    is_member = filled(rows, "cell")
    cell = _places(rows.cell)[1]
    first = np.unique(cell, return_index=True)[1][cell]
    for kind, chosen in patterns.items():
        problem = "it differs from that of another contract in the same cell. Give a cell one set of patterns."
        rows.check(~is_member | (chosen == chosen[first]), f"{kind}_pattern", problem)
    pooled = ratio(np.bincount(cell, loss_ratio * rows.premium), np.bincount(cell, rows.premium))[cell]
    return np.where(is_member & ~np.isnan(pooled), pooled, loss_ratio)


def _capital(context: Context[ContractsSettings], names: list[str]) -> Capital | None:
    if context.settings.capital is None:
        return None
    rows = Commitments.read(context, context.settings.capital, "capital")
    contract = positions(rows, "contract", names, "contracts", context.overall)
    rows.check(rows.year <= 150, "year", "count the years from 0 at the contract's inception, not by the calendar.")
    order = np.lexsort((rows.year, contract))
    return Capital(contract[order], rows.year[order], rows.amount[order])
