"""The findings and charts of `contracts`."""

from collections.abc import Mapping

import numpy as np

from reservecli.analyses.contracts.book import Book
from reservecli.analyses.contracts.dates import date_text, named
from reservecli.analyses.contracts.inputs import Inputs
from reservecli.charts import Bars, Plot
from reservecli.core.arrays import Floats, ratio
from reservecli.core.contracts.reserving import Reserved
from reservecli.outputs.display import money

_MOST_BARS = 15


def findings(inputs: Inputs, totals: Mapping[str, float], emergence: Mapping[str, float]) -> list[str]:
    def amount(value: float) -> str:
        return money(value, totals["ultimate"])

    date = date_text(inputs.now.valuation)
    sentences = [f"At {date} the reserve is {amount(totals['reserve'])}, of which {amount(totals['ibnr'])} is IBNR."]
    if inputs.terms.featured.any():
        sentences.append(
            f"Corridors and caps take {amount(totals['gross_ultimate'] - totals['ultimate'])} off the ultimate. Beside "
            f"the reserve, accrue {amount(totals['premium_accrual'])} of premium and "
            f"{amount(totals['commission_accrual'])} of commission."
        )
    since = f"Since {date_text(inputs.prior.valuation)}" if inputs.prior else "To date"
    prefix = "period_" if inputs.prior else ""
    sentences.append(
        f"{since}, {amount(emergence[prefix + 'actual'])} has been incurred against "
        f"{amount(emergence[prefix + 'expected'])} expected."
    )
    return sentences


def charts(book: Book, reserved: Reserved) -> list[Plot]:
    """For the largest groups of the first roll-up, or else the largest contracts."""
    grouping = next(iter(book.groupings), "contract")
    groups, places = book.groupings.get(grouping, (book.names, np.arange(len(book))))
    largest = np.argsort(-np.bincount(places, reserved.reserve), kind="stable")[:_MOST_BARS]
    names = named(groups, largest)

    def shown(amounts: Floats) -> Floats:
        return np.bincount(places, amounts).astype(float)[largest]

    case_reserve = shown(reserved.incurred - reserved.paid)
    stack = [
        Bars(names, case_reserve, "Case reserve", base=np.zeros(len(names))),
        Bars(names, shown(reserved.ultimate - reserved.incurred), "IBNR", base=case_reserve),
    ]
    ratios = [
        Bars(names, ratio(shown(result.net_loss), shown(result.premium), 0.0), label)
        for label, result in (("Priced", reserved.priced.expected), ("Now", reserved.current.expected))
    ]
    caption = f"The {_MOST_BARS} largest reserves." if len(groups) > _MOST_BARS else ""
    return [
        Plot(f"Reserve by {grouping}", grouping, "Reserve", stack, caption=caption),
        Plot("Loss ratio after features", grouping, "Loss ratio", ratios, y_scale="percent", caption=caption),
    ]
