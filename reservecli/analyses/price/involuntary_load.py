"""A rate indication that covers the assessments of an involuntary market."""

from dataclasses import dataclass

import numpy as np

from reservecli.analyses.base import Outcome
from reservecli.analyses.common.checked import amounts, fractions, once_per_segment
from reservecli.analyses.common.declared import Undeclared
from reservecli.analyses.common.join import SegmentJoin
from reservecli.analyses.price import tables
from reservecli.analyses.price.settings import PriceSettings
from reservecli.core.arrays import Floats
from reservecli.core.pricing.involuntary import Ratios
from reservecli.errors import InputError, SegmentError
from reservecli.inputs.table import Table
from reservecli.results import Key

_VARIABLE = ("taxes", "commission", "other_acquisition")
_PROJECTION = ("market_premium", "pool_share", "pool_operating_loss", "participation", "voluntary_premium")
_YEARS = 3


@dataclass(frozen=True)
class Market:
    ratios: Ratios
    expenses: dict[str, float]
    basis: str
    """Where the cost came from."""
    warnings: tuple[str, ...]

    columns = ("loss_ratio", *_VARIABLE, "fixed_expense", "profit", "involuntary_cost", *_PROJECTION)

    @staticmethod
    def read(row: Table, settings: PriceSettings, others: SegmentJoin, key: Key) -> "Market":
        if len(row) > 1:
            raise InputError(f"{row.place(1)}: each segment takes one row. Name the column that differs with --by.")
        loss_ratio = row.numbers("loss_ratio")
        row.check(loss_ratio > 0, "loss_ratio", "it must be above zero.")
        expenses = {name: fractions(row, name).item() for name in _VARIABLE}
        fixed, profit = fractions(row, "fixed_expense").item(), row.numbers("profit", minimum=-1, maximum=1).item()
        cost, basis, warnings = _cost(row, settings, others, key)
        return Market(Ratios(loss_ratio.item(), sum(expenses.values()), fixed, profit, cost), expenses, basis, warnings)

    def report(self, settings: PriceSettings, outcome: Outcome, charted: bool) -> None:
        ratios, cost = self.ratios, self.ratios.involuntary_cost
        if not ratios.solvable:
            raise SegmentError("Expenses, profit and the involuntary cost take all the premium. Give them as decimals.")
        outcome.warn(*self.warnings)
        if cost < 0:
            outcome.warn("The involuntary cost is negative, so the pool is taken to make a profit. A cost is positive.")
        if ratios.loss_ratio > 3:
            outcome.warn(f"The loss ratio is {ratios.loss_ratio:.0%}. Ratios are decimals: 65% is 0.65.")
        outcome.assumptions.append(("Involuntary cost", self.basis))
        factors = ratios.factors()
        for method, factor in factors.items():
            outcome.add(
                tables.INDICATIONS,
                method=method,
                indication=factor - 1,
                premium=100 * factor,
                losses=100 * ratios.loss_ratio,
                **{name: 100 * factor * share for name, share in self.expenses.items()},
                fixed_expense=100 * ratios.fixed_expense,
                assessments=100 * factor * cost,
                profit_per_100=100 * ratios.profit_at(factor),
                profit_ratio=ratios.profit_at(factor) / factor,
            )
        change = {"indication": factors["fixed_variable"] - 1, "voluntary_indication": ratios.voluntary_factor - 1}
        outcome.add(tables.TOTALS, involuntary_cost=cost, load=ratios.load, **change)
        outcome.findings.append(
            f"The pool costs {cost:.2%} of voluntary premium. A rate change of {change['indication']:+.2%} covers it "
            "and meets the profit target."
        )


def _cost(row: Table, settings: PriceSettings, others: SegmentJoin, key: Key) -> tuple[float, str, tuple[str, ...]]:
    given = row.numbers("involuntary_cost", default=np.nan, minimum=-1, maximum=1).item()
    projected = any(not np.isnan(row.numbers(name, default=np.nan).item()) for name in _PROJECTION)
    if projected and not np.isnan(given):
        raise row.error(0, "involuntary_cost", "give it or the pool's projection, not both.")
    idle = ("history has no effect where the row gives its own cost.",) if settings.history else ()
    if projected:
        voluntary = amounts(row, "voluntary_premium")
        row.check(voluntary > 0, "voluntary_premium", "it must be above zero.")
        pool_loss = amounts(row, "market_premium") * fractions(row, "pool_share") * row.numbers("pool_operating_loss")
        return (pool_loss * fractions(row, "participation") / voluntary).item(), "projected from the pool's size", idle
    if not np.isnan(given):
        return given, "as given", idle
    if settings.history is None:
        raise InputError(f"{row.place(0)} has no involuntary_cost. Give it, the pool's projection, or a history.")
    costs = others.read(Undeclared, settings.history, "history", key, _yearly_costs)[-_YEARS:]
    short = (f"history has fewer than {_YEARS} years, so the cost may be unsteady.",) if len(costs) < _YEARS else ()
    return float(costs.mean()), f"the simple average of the last {len(costs)} years", short


def _yearly_costs(rows: Undeclared) -> Floats:
    history = rows.table
    once_per_segment(history, "year", (years := history.integers("year")).tolist())
    voluntary = amounts(history, "direct_written_premium") - amounts(history, "involuntary_direct_premium")
    history.check(voluntary > 0, "direct_written_premium", "it must be more than the involuntary_direct_premium.")
    return np.asarray((history.numbers("involuntary_loss") / voluntary)[np.argsort(years)])
