"""Present values, returns on capital, and the simulation of the book."""

import numpy as np

from reservecli.analyses.base import Outcome, Task
from reservecli.analyses.contracts import tables
from reservecli.analyses.contracts.book import Book
from reservecli.analyses.contracts.inputs import Inputs
from reservecli.analyses.contracts.rows import Amounts, roll_up
from reservecli.analyses.contracts.settings import ContractsSettings, PortfolioCheck
from reservecli.charts import Bars, Plot, Rule
from reservecli.core.arrays import Floats, ratio
from reservecli.core.contracts.reserving import Reserved
from reservecli.core.contracts.returns import Economics, Ladder, mean_time, pattern_discount, simulate_book
from reservecli.core.finance.discounting import discount_factors
from reservecli.core.risk.distributions import Sample
from reservecli.errors import InputError, listing
from reservecli.outputs.display import money

_MOST_KEPT = 50_000_000
"""Simulations times groups."""


def economics_of(book: Book, settings: ContractsSettings) -> tuple[Economics, Floats]:
    """With each contract's mean years from inception to payment."""
    every, yearly = np.arange(len(book)), book.curves.yearly()
    centre = book.exposure.mean_date(every, book.exposure.start, book.exposure.end)
    # An accident-year pattern has its losses happen six months in.
    delay = np.where(book.risks_attaching, (centre - book.exposure.start - 6) / 12, 0.0)
    incurred, paid = (yearly[book.patterns[basis]] for basis in ("incurred", "paid"))
    discounts = (pattern_discount(shares, delay, book.discount_rate) for shares in (incurred, paid))
    return Economics(book.expense_ratio, settings.tax_rate, *discounts), mean_time(paid, delay)


def present_capital(book: Book) -> Floats:
    if (rows := book.capital) is None:
        return np.zeros(len(book))
    factors = discount_factors(rows.year, book.discount_rate[rows.contract])
    return book.total(rows.contract, rows.amount * factors)


def add_profitability(outcome: Outcome, book: Book, settings: ContractsSettings, reserved: Reserved) -> None:
    economics, years = economics_of(book, settings)
    every, capital = np.arange(len(book)), present_capital(book)
    priced, current = reserved.priced.expected, reserved.current.expected
    priced_npv, npv = economics.npv(every, book.premium, priced), economics.npv(every, reserved.term_premium, current)
    # A return is taken over the contracts that have both a value and capital.
    rated = (capital > 0) & ~np.isnan(npv)
    amounts = {
        "premium": current.premium,
        "loss": current.net_loss,
        "priced_premium": priced.premium,
        "priced_loss": priced.net_loss,
        "loss_years": current.net_loss * years,
        "priced_npv": priced_npv,
        "npv": npv,
        "rated_capital": np.where(rated, capital, 0.0),
        "rated_priced_npv": np.where(rated, priced_npv, 0.0),
        "rated_npv": np.where(rated, npv, 0.0),
    }

    def columns(sums: Amounts) -> Amounts:
        return {
            **sums,
            "priced_loss_ratio": ratio(sums["priced_loss"], sums["priced_premium"]),
            "loss_ratio": ratio(sums["loss"], sums["premium"]),
            "capital": np.where(sums["rated_capital"] > 0, sums["rated_capital"], np.nan),
            "priced_roe": ratio(sums["rated_priced_npv"], sums["rated_capital"]),
            "roe": ratio(sums["rated_npv"], sums["rated_capital"]),
            "years_to_payment": ratio(sums["loss_years"], sums["loss"]),
        }

    given = {"discount_rate": book.discount_rate, "quoted_roe": book.quoted_roe}
    given = {name: values for name, values in given.items() if not np.isnan(values).all()}
    specs = tables.PROFITABILITY, tables.GROUP_PROFITABILITY, tables.PORTFOLIO_PROFITABILITY
    whole = roll_up(outcome, book, specs, amounts, columns, **given)
    if rated.any():
        which = "The book" if rated.all() else f"The part of the book with capital ({rated.sum():,} contracts)"
        outcome.findings.append(
            f"{which} was priced to return {whole['priced_roe']:.1%} a year, and now returns {whole['roe']:.1%}."
        )
    if (unvalued := np.isnan(npv) & (capital != 0)).any():
        outcome.warn(
            f"Contract {listing(book.names[at] for at in np.flatnonzero(unvalued))} has capital but no return. That "
            "needs expense_ratio, discount_rate and patterns that reach 100%."
        )
    elif np.isnan(npv).all() and (unused := settings.changed("discount_rate", "tax_rate")):
        outcome.warn(f"{listing(unused)} has no effect. A present value needs expense_ratio and discount_rate.")


def add_capital_usage(outcome: Outcome, book: Book, available: float | None, *, charted: bool) -> None:
    if (rows := book.capital) is None:
        return
    years, places = np.unique(book.cover.inception[rows.contract] // 12 + rows.year, return_inverse=True)
    used = np.bincount(places, rows.amount).astype(float)
    outcome.add(
        tables.CAPITAL_USAGE, year=years, capital=used, **{"share_of_available": used / available} if available else {}
    )
    if available and (used > available).any():
        outcome.warn(
            f"The capital committed is above that available in {listing(years[used > available].astype(int))}."
        )
    if charted:
        layers: list[Bars | Rule] = [Bars([f"{year:.0f}" for year in years], used)]
        layers += [Rule(available, "Available", "y")] if available else []
        outcome.charts.append(Plot("Capital committed", "Calendar year", "Capital", layers))


def simulate(
    task: Task[ContractsSettings, Inputs], check: PortfolioCheck, reserved: Reserved, outcome: Outcome
) -> tuple[Sample, dict[str, Sample]]:
    """Returns the simulated reserve of the book, and of each group of the first roll-up."""
    book, scenarios = task.data.book, reserved.scenarios
    groups, part = next(iter(book.groupings.values()), ([], np.zeros(len(book), dtype=np.int64)))
    if check.simulations * len(groups) > _MOST_KEPT:
        raise InputError(
            f"portfolio_check keeps each trial for the {len(groups):,} groups of the first group_by, which is too "
            "many. Put a coarser grouping first, or lower simulations."
        )
    owner, each = scenarios.contract, reserved.current.scenarios
    economics = economics_of(book, task.settings)[0]
    # The capital was set for the risk as priced, so that is what tests it: a mature book's own spread is far less.
    as_priced = economics.npv(owner, book.premium[owner], reserved.priced.scenarios)
    npvs = as_priced, economics.npv(owner, reserved.term_premium[owner], each)
    swing = reserved.earned_share[owner] * (each.net_loss - reserved.current.expected.net_loss[owner])
    unpaid = reserved.reserve[owner] + swing
    arguments = Ladder.of(scenarios, book.distribution), check.group_size, npvs, unpaid, part
    trials = np.concatenate(task.simulate(simulate_book, check.simulations, *arguments, block_size=500))
    value, total = Sample(trials[:, 0]), Sample(trials[:, 2:].sum(axis=1))
    bad, capital = float(value.quantile(1 - check.confidence_level)), float(present_capital(book).sum()) or np.nan
    outcome.add(
        tables.PORTFOLIO_CHECK,
        level=check.confidence_level,
        priced_npv=bad,
        npv=Sample(trials[:, 1]).quantile(1 - check.confidence_level),
        priced_npv_simulation_se=np.nan
        if np.isnan(bad)
        else value.simulation_error([1 - check.confidence_level])[0][0],
        capital=capital,
        share_of_capital=np.maximum(-bad, 0) / capital,
        reserve=total.quantile(check.confidence_level),
        total_se=total.sd,
    )
    if not np.isnan(bad / capital):
        outcome.findings.append(
            f"At the {100 * check.confidence_level:g}% level the book's priced present value is "
            f"{money(bad, capital)}, against capital of {money(capital, capital)}."
        )
        if -bad > capital:
            outcome.warn("The book's bad outcome loses more than all its capital. Review the capital in pricing.")
    if (certain := book.distribution < 0).any():
        outcome.warn(f"The simulation understates the risk: {certain.sum():,} of the contracts have no distribution.")
    parts = {group: Sample(trials[:, place + 2]) for place, group in enumerate(groups)}
    return total, parts
