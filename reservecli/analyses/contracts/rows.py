"""The tables of reserves, features, ranges and actual against expected."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from reservecli.analyses.base import Outcome
from reservecli.analyses.contracts import tables
from reservecli.analyses.contracts.book import Book
from reservecli.analyses.contracts.dates import date_texts, named
from reservecli.analyses.contracts.inputs import Inputs
from reservecli.analyses.contracts.reserving import project_book
from reservecli.analyses.contracts.settings import ContractsSettings
from reservecli.core.arrays import Floats, ratio
from reservecli.core.contracts.methods import METHODS
from reservecli.core.contracts.position import Position
from reservecli.core.contracts.reserving import Projection, Reserved, feature_amounts
from reservecli.results import TableSpec

Amounts = Mapping[str, Floats]


def roll_up(
    outcome: Outcome,
    book: Book,
    specs: tuple[TableSpec, TableSpec, TableSpec],
    amounts: Amounts,
    columns: Callable[[Amounts], Amounts],
    **of_contracts: Any,
) -> dict[str, float]:
    """Add rows by contract, by group and for the book, and return the last. Ratios are taken after adding up."""

    def add(table: TableSpec, sums: Amounts, **more: Any) -> None:
        figures = {**columns(sums), **more}
        outcome.add(table, **{name: values for name, values in figures.items() if name in table.columns})

    labels = {name: value for name, value in of_contracts.items() if isinstance(value, str)}
    add(specs[0], amounts, contract=book.names, **of_contracts)
    for grouping, (groups, places) in book.groupings.items():
        sums = {name: np.bincount(places, values).astype(float) for name, values in amounts.items()}
        add(specs[1], sums, grouping=grouping, group=groups, **labels)
    whole = {name: values.sum(keepdims=True) for name, values in amounts.items()}
    add(specs[2], whole, **labels)
    return {name: float(values[0]) for name, values in columns(whole).items()}


def add_reserves(outcome: Outcome, book: Book, reserved: Reserved) -> dict[str, float]:
    amounts = {
        "contracts": np.ones(len(book)),
        "earned_premium": reserved.earned_premium,
        "booked_premium": reserved.earned_premium + reserved.booked["retro_premium"],
        "latest": reserved.paid,
        "incurred": reserved.incurred,
        "ultimate": reserved.ultimate,
        "case_reserve": reserved.incurred - reserved.paid,
        "ibnr": reserved.ultimate - reserved.incurred,
        "reserve": reserved.reserve,
        "gross_ultimate": reserved.gross_ultimate,
        "premium_accrual": reserved.accrual("retro_premium"),
        "commission_accrual": reserved.accrual("profit_commission") + reserved.accrual("sliding_scale"),
    }

    def columns(sums: Amounts) -> Amounts:
        return {**sums, "loss_ratio": ratio(sums["ultimate"], sums["booked_premium"])}

    return roll_up(outcome, book, (tables.BY_CONTRACT, tables.BY_GROUP, tables.TOTALS), amounts, columns)


def add_workings(outcome: Outcome, inputs: Inputs, projection: Projection) -> None:
    book, now, pieces = inputs.book, inputs.now, inputs.now.pieces
    units = {"contract": named(book.names, now.contract), "origin": np.where(now.year > 0, now.year, np.nan)}
    overridden = ~np.isnan(book.selected_loss_ratio[now.contract])
    outcome.add(
        tables.BY_ORIGIN,
        **units,
        earned_premium=now.earned_premium,
        latest=now.paid,
        incurred=now.incurred,
        incurred_lag=projection.incurred_lag,
        paid_lag=projection.paid_lag,
        method=named([*METHODS, "selected_loss_ratio"], np.where(overridden, -1, projection.used)),
        ultimate=projection.ultimate,
        ibnr=projection.ultimate - now.incurred,
        reserve=projection.ultimate - now.paid,
    )
    outcome.add(tables.INDICATIONS, **units, **dict(zip(METHODS, projection.indications, strict=True)))
    outcome.add(
        tables.LAGS,
        contract=named(book.names, pieces.contract),
        origin=pieces.year,
        start=date_texts(pieces.start, end=False),
        end=date_texts(pieces.end),
        premium_date=date_texts(pieces.premium_date),
        loss_date=date_texts(pieces.loss_date),
        exposure_share=pieces.share,
        earned_share=pieces.earned_share,
        earned_premium=pieces.earned_premium,
        exposure_month=pieces.timing.exposure_date - 12 * pieces.year,
        added_months=pieces.timing.added_months,
        multiplier=pieces.timing.multiplier,
        **{f"{basis}_lag": now.piece_lags(book.curves, book.patterns[basis]) for basis in ("incurred", "paid")},
    )


def add_ranges(outcome: Outcome, inputs: Inputs, settings: ContractsSettings, projection: Projection) -> None:
    book = inputs.book

    def total(amounts: Floats) -> Floats:
        return book.total(inputs.now.contract, amounts)

    by_method = np.array([total(amounts) for amounts in projection.indications])
    columns = {"method_low": np.nanmin(by_method, axis=0), "method_high": np.nanmax(by_method, axis=0)}
    if (book.distribution >= 0).any():
        levels = [settings.low or 1 - settings.high, settings.high]
        factors = np.array([one.quantile(levels) / one.mean for one in book.distributions])[book.distribution]
        for name, factor in zip(("loss_ratio_low", "loss_ratio_high"), factors.T, strict=True):
            ultimate = total(project_book(inputs, settings, book.loss_ratio * factor).ultimate)
            columns[name] = np.where(book.distribution >= 0, ultimate, np.nan)
    for speed in ("fast", "slow"):
        if ((pattern := book.patterns[speed]) >= 0).any():
            ultimate = total(project_book(inputs, settings, book.loss_ratio, pattern).ultimate)
            columns[f"{speed}_pattern"] = np.where(pattern >= 0, ultimate, np.nan)
    outcome.add(tables.RANGES, contract=book.names, ultimate=total(projection.ultimate), **columns)


def add_features(outcome: Outcome, inputs: Inputs, reserved: Reserved) -> None:
    contract, feature = np.nonzero(np.transpose(list(inputs.terms.present.values())))
    if not len(contract):
        return
    names = list(inputs.terms.present)

    def picked(by_feature: Amounts) -> Floats:
        return np.asarray(np.array([by_feature[name] for name in names])[feature, contract])

    outcome.add(
        tables.FEATURES,
        contract=named(inputs.book.names, contract),
        feature=named(names, feature),
        collapse=reserved.collapse[contract],
        expected=picked(feature_amounts(reserved.current.expected, reserved.term_premium)),
        at_point=picked(feature_amounts(reserved.current.at_point, reserved.term_premium)),
        insurance_charge=np.where(feature == names.index("retro_premium"), reserved.insurance_charge[contract], np.nan),
        earned_share=reserved.earned_share[contract],
        booked=picked(reserved.booked),
        settled=picked(reserved.settled),
        accrual=picked(reserved.booked) - picked(reserved.settled),
    )


def add_emergence(outcome: Outcome, inputs: Inputs, basis: str) -> dict[str, float]:
    """Actual against expected, `paid` or `incurred`, before features."""
    book = inputs.book

    def to_date(position: Position) -> tuple[Floats, Floats]:
        """The losses, and the premium on which they should have emerged."""
        lags = position.lags(book.curves, book.patterns[basis])
        losses = book.total(position.contract, getattr(position, basis))
        return losses, book.total(position.contract, position.earned_premium * lags)

    actual, emerged = to_date(inputs.now)
    amounts = {"actual": actual, "expected": book.loss_ratio * emerged}
    amounts["priced_expected"] = book.priced_loss_ratio * emerged
    if inputs.prior:
        actual_then, emerged_then = to_date(inputs.prior)
        amounts["period_actual"] = actual - actual_then
        amounts["period_expected"] = book.prior_loss_ratio * (emerged - emerged_then)

    def columns(sums: Amounts) -> Amounts:
        figures = dict(sums)
        for prefix in ("", "priced_", "period_"):
            if (expected := sums.get(f"{prefix}expected")) is not None:
                observed = sums.get(f"{prefix}actual", sums["actual"])
                figures[f"{prefix}difference"] = observed - expected
                figures[f"{prefix}ratio"] = ratio(observed, np.where(np.abs(expected) < 1e-6, 0, expected))
        return figures

    specs = tables.EMERGENCE, tables.GROUP_EMERGENCE, tables.PORTFOLIO_EMERGENCE
    return roll_up(outcome, book, specs, amounts, columns, basis=basis)
