"""The portfolio's IBNR, from premium, a loss ratio and a pattern."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from reservecli.analyses.base import Outcome
from reservecli.analyses.estimate import Estimate
from reservecli.analyses.guaranty import report, tables
from reservecli.analyses.guaranty.columns import Industry
from reservecli.analyses.guaranty.inputs import Book
from reservecli.analyses.guaranty.settings import GuarantySettings
from reservecli.charts import Plot
from reservecli.core.arrays import Bools, Floats, ratio
from reservecli.core.guaranty.portfolio import Indication, Method, average_life, indications, loss_ratio_distribution
from reservecli.errors import SegmentError, listing

Columns = dict[str, Any]


@dataclass(frozen=True)
class _Valuation:
    year: int
    rows: Bools
    """Its rows of the book."""
    amounts: Columns
    """What does not depend on the method, by origin."""
    methods: Mapping[Method, Indication]


def add_book(outcome: Outcome, book: Book, settings: GuarantySettings) -> list[Plot]:
    years = np.unique(book.valuations).tolist()
    valuations = [_value(book, year, settings.loss_ratio or 0.0) for year in years]
    history = [_by_method(valuation) for valuation in valuations]
    for valuation, by_method in zip(valuations, history, strict=True):
        _add_indications(outcome, book, valuation)
        outcome.add(tables.HISTORY, valuation_year=valuation.year, **by_method)
    outcome.add(tables.METHODS, **history[-1])
    last = valuations[-1]
    _add_selection(outcome, book, last, settings.method)
    for sector, repaid in book.emergence.sectors.items():
        outcome.add(tables.SECTORS, sector=sector, par=repaid.sum(), average_life=average_life(repaid))

    ultimate = last.methods[settings.method].ultimate
    charts = [report.losses_chart(book.origins[last.rows], book.incurred[last.rows], ultimate)]
    if len(years) > 1:
        charts.append(report.history_chart(years, list(last.methods), [columns["loss_ratio"] for columns in history]))
    return charts


def _value(book: Book, year: int, loss_ratio: float) -> _Valuation:
    rows = book.valuations == year
    premium = book.premium[rows]
    latest = book.incurred[rows]
    developed = book.emergence.developed[rows]
    amounts = {"earned_premium": premium, "expected_latest": loss_ratio * premium * developed, "latest": latest}
    return _Valuation(year, rows, amounts, indications(latest, premium, developed, loss_ratio))


def _add_indications(outcome: Outcome, book: Book, valuation: _Valuation) -> None:
    for method, indication in valuation.methods.items():
        outcome.add(
            tables.INDICATIONS,
            valuation_year=valuation.year,
            origin=book.origins[valuation.rows],
            method=method,
            developed=book.emergence.developed[valuation.rows],
            **_figures(valuation.amounts, indication.ultimate),
        )


def _add_selection(outcome: Outcome, book: Book, valuation: _Valuation, method: Method) -> None:
    rows = valuation.rows
    origins = book.origins[rows]
    ultimate = valuation.methods[method].ultimate
    if np.isnan(ultimate).any():
        raise SegmentError(
            f"{method} has no figure for {listing(origins[np.isnan(ultimate)])}: nothing is expected to have emerged, "
            "or losses are negative. Choose another method."
        )
    by_origin = _figures(valuation.amounts, ultimate)
    totals = _total(valuation.amounts, ultimate)
    if book.net_par is not None:
        by_origin["reserve_basis_points"] = 10_000 * ratio(by_origin["reserve"], book.net_par[rows])
        totals["reserve_basis_points"] = 10_000 * ratio(totals["reserve"], book.net_par[rows].sum())
    if book.emergence.remaining_life is not None:
        by_origin["remaining_life"] = book.emergence.remaining_life[rows]
    ages = 12 * (valuation.year - origins + 1)
    outcome.add(tables.BY_ORIGIN, origin=origins, age=ages, developed=book.emergence.developed[rows], **by_origin)
    outcome.add(tables.TOTALS, **totals)
    outcome.estimate = Estimate(float(totals["reserve"]), latest=float(totals["latest"]))

    outcome.findings.append(report.ibnr_finding(totals, method, valuation.year))
    if not totals["latest"]:
        outcome.warn("There are no losses to date, so chain_ladder and cape_cod give no reserve. Do not rely on them.")
    is_negative = by_origin["reserve"] < 0
    if is_negative.any():
        outcome.warn(f"The reserve is negative for {listing(origins[is_negative])}. It is not raised to zero.")


def _figures(amounts: Columns, ultimate: Floats | float) -> Columns:
    return amounts | {
        "ultimate": ultimate,
        "reserve": ultimate - amounts["latest"],
        "latest_loss_ratio": ratio(amounts["latest"], amounts["earned_premium"]),
        "loss_ratio": ratio(ultimate, amounts["earned_premium"]),
    }


def _total(amounts: Columns, ultimate: Floats) -> Columns:
    return _figures({name: values.sum() for name, values in amounts.items()}, ultimate.sum())


def _by_method(valuation: _Valuation) -> Columns:
    methods = valuation.methods
    totals = [_total(valuation.amounts, indication.ultimate) for indication in methods.values()]
    columns = {name: [float(total[name]) for total in totals] for name in ("ultimate", "reserve", "loss_ratio")}
    return {"method": list(methods), **columns, "expected_loss_ratio": [one.loss_ratio for one in methods.values()]}


def add_industry(outcome: Outcome, rows: Industry, levels: list[float]) -> None:
    guide = loss_ratio_distribution(rows.earned_premium, rows.incurred)
    outcome.add(tables.INDUSTRY, level=levels, loss_ratio=guide.quantile(levels), mean_loss_ratio=guide.mean)
