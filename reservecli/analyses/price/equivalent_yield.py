"""The fully taxable yield that leaves as much after tax as a portfolio does."""

from dataclasses import dataclass

import numpy as np

from reservecli.analyses.base import Outcome
from reservecli.analyses.common.checked import rescaled
from reservecli.analyses.common.join import SegmentJoin
from reservecli.analyses.price import tables
from reservecli.analyses.price.columns import AssetClasses
from reservecli.analyses.price.settings import PriceSettings
from reservecli.charts import Bars, Plot
from reservecli.core.arrays import Floats
from reservecli.core.pricing.yields import after_tax_yield
from reservecli.errors import InputError
from reservecli.results import Key

_RULES = {"taxable": (), "exempt": ("proration",), "dividend": ("proration", "dividend_deduction"), "gain": ()}
"""The tax settings that each component needs, beside the rate."""


@dataclass(frozen=True)
class Assets:
    classes: list[str]
    components: list[str]
    weights: Floats
    yields: Floats
    holding_years: Floats

    @staticmethod
    def read(rows: AssetClasses, settings: PriceSettings, others: SegmentJoin, key: Key) -> "Assets":
        yields = getattr(rows, "yield")
        rows.check(np.abs(yields) < 1, "yield", "write yields as decimals: 4.5% is 0.045.")
        years = rows.holding_years
        is_gain = np.isin(rows.component, "gain")
        rows.check(~is_gain | (years > 0), "holding_years", "a gain needs the years until it is sold, above zero.")
        rows.check(is_gain | np.isnan(years), "holding_years", "it counts only for a gain. Leave it blank.")
        for component in dict.fromkeys(rows.component):
            missing = [name for name in _RULES[component] if getattr(settings, name) is None]
            if missing and settings.tax_rate:
                raise InputError(f"{rows.table.name} has {component} income, so give {' and '.join(missing)}.")
        _, first_rows, classes = np.unique(rows.asset_class, return_index=True, return_inverse=True)
        by_class = rows.weight[first_rows]
        rows.check(rows.weight == by_class[classes], "weight", "repeat the class's whole weight in each of its rows.")
        by_class = rescaled(by_class, f"{rows.table.name}: 'weight', counted once for each class,")
        return Assets(rows.asset_class, rows.component, by_class[classes], yields, years)

    def report(self, settings: PriceSettings, outcome: Outcome, charted: bool) -> None:
        tax_rate = settings.tax_rate or 0
        rules = tax_rate, settings.proration or 0, settings.dividend_deduction or 0
        rows = zip(self.components, self.yields, self.holding_years, strict=True)
        kept = np.array([after_tax_yield(*row, *rules) for row in rows])
        yields = {"market_yield": self.yields, "after_tax_yield": kept, "equivalent_yield": kept / (1 - tax_rate)}
        labels = {"asset_class": self.classes, "component": self.components}
        outcome.add(tables.YIELDS, **labels, weight=self.weights, holding_years=self.holding_years, **yields)
        totals = {name: float(self.weights @ values) for name, values in yields.items()}
        outcome.add(tables.TOTALS, **totals)
        outcome.findings.append(
            f"The portfolio yields {totals['market_yield']:.3%}. After tax it matches a fully taxable yield of "
            f"{totals['equivalent_yield']:.3%}, which is the investment_yield to price with."
        )
        if charted:
            names, places = np.unique(self.classes, return_inverse=True)
            series = {"Market": self.yields, "Taxable equivalent": yields["equivalent_yield"]}
            bars = [Bars(names.tolist(), np.bincount(places, values), label) for label, values in series.items()]
            outcome.charts.append(Plot("Yield by asset class", "", "Yield", bars, y_scale="percent"))
