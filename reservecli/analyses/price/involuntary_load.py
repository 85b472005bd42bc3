"""A rate indication that covers the assessments of an involuntary market."""

from dataclasses import dataclass

import numpy as np

from reservecli.analyses.base import Outcome
from reservecli.analyses.common.join import SegmentJoin
from reservecli.analyses.price import tables
from reservecli.analyses.price.columns import Assessments, RateComponents
from reservecli.analyses.price.settings import PriceSettings
from reservecli.core.arrays import Floats
from reservecli.core.pricing.involuntary import Ratios, projected_cost
from reservecli.errors import InputError, SegmentError, listing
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

    @staticmethod
    def read(row: RateComponents, settings: PriceSettings, others: SegmentJoin, key: Key) -> "Market":
        if len(row) > 1:
            place = row.table.place(1)
            raise InputError(f"{place}: each segment takes one row. Name the column that differs with --by.")
        expenses = {name: getattr(row, name).item() for name in _VARIABLE}
        cost, basis, warnings = _cost(row, settings, others, key)
        ratios = Ratios(
            row.loss_ratio.item(), sum(expenses.values()), row.fixed_expense.item(), row.profit.item(), cost
        )
        return Market(ratios, expenses, basis, warnings)

    def report(self, settings: PriceSettings, outcome: Outcome, charted: bool) -> None:
        ratios = self.ratios
        cost = ratios.involuntary_cost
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


def _cost(
    row: RateComponents, settings: PriceSettings, others: SegmentJoin, key: Key
) -> tuple[float, str, tuple[str, ...]]:
    """The cost, where it came from, and any warnings."""
    given = row.involuntary_cost.item()
    projection = {name: getattr(row, name).item() for name in _PROJECTION}
    lacking = [name for name, figure in projection.items() if np.isnan(figure)]
    idle = ("history has no effect where the row gives its own cost.",) if settings.history else ()
    if len(lacking) < len(projection):
        if not np.isnan(given):
            raise row.error(0, "involuntary_cost", "give it or the pool's projection, not both.")
        if lacking:
            raise InputError(f"{row.table.place(0)}: the pool's projection lacks {listing(lacking)}. Fill it in.")
        return projected_cost(**projection), "projected from the pool's size", idle
    if not np.isnan(given):
        return given, "as given", idle
    if settings.history is None:
        place = row.table.place(0)
        raise InputError(f"{place} has no involuntary_cost. Give it, the pool's projection, or a history.")
    costs = others.read(Assessments, settings.history, "history", key, _yearly_costs)[-_YEARS:]
    short = (f"history has fewer than {_YEARS} years, so the cost may be unsteady.",) if len(costs) < _YEARS else ()
    return float(costs.mean()), f"the simple average of the last {len(costs)} years", short


def _yearly_costs(rows: Assessments) -> Floats:
    voluntary = rows.direct_written_premium - rows.involuntary_direct_premium
    rows.check(voluntary > 0, "direct_written_premium", "it must be more than the involuntary_direct_premium.")
    return (rows.involuntary_loss / voluntary)[np.argsort(rows.year)]
