"""Reads the tables of `asbestos`, and says at once all that is missing from them and from the settings."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from reservecli.analyses.asbestos import columns
from reservecli.analyses.asbestos.benchmarks import History, read_history
from reservecli.analyses.asbestos.claims import read_claims
from reservecli.analyses.asbestos.coverage import Book, read_book
from reservecli.analyses.asbestos.settings import AsbestosSettings
from reservecli.analyses.base import Context, Outcome, Segment, Segments
from reservecli.analyses.common.declared import InputTable
from reservecli.errors import InputError, listing
from reservecli.inputs.settings import TableSource
from reservecli.marks import Holds, marks_of
from reservecli.settings import settings_in


@dataclass(frozen=True)
class Inputs:
    tables: columns.Tables
    history: History | None
    valuation: int | None
    book: Book | None


def load(context: Context[AsbestosSettings]) -> Segments[Inputs]:
    settings = context.settings
    tables, missing = _read_tables(context)
    missing = [*_missing_settings(settings, tables), *missing]
    if missing:
        raise InputError("\n".join(missing))
    if not tables.by_kind and not settings.pure_ibnr:
        raise InputError(
            "There is nothing to estimate. Name a paid history as DATA, or give insureds, small_accounts, assumed or "
            "pure_ibnr in a config."
        )
    paid = tables.get(columns.PaidHistory)
    history = read_history(paid) if paid else None
    valuation = _valuation_year(settings, history, context.overall)
    book = None
    remarks = Outcome()
    if settings.insureds and valuation:
        book = read_book(tables, read_claims(tables, valuation, remarks), settings.rule, remarks)
    context.overall.note(*(text for level, text in remarks.messages if level == "note"))
    warnings = [text for level, text in remarks.messages if level == "warning"]
    return Segments((), [Segment((), Inputs(tables, history, valuation, book), warnings=warnings)])


def _read_tables(context: Context[AsbestosSettings]) -> tuple[columns.Tables, list[str]]:
    """Every table that a setting holds, and a sentence for each that lacks columns."""
    tables: dict[type[InputTable], InputTable] = {}
    missing = []
    for setting in settings_in(context.settings):
        if not isinstance(setting.value, TableSource):
            continue
        (holds,) = marks_of(setting.field, Holds)
        kind = holds.table
        table = context.reader.table(setting.value, setting.key)
        # A chart with no column of aggregates has more likely lost it than has no aggregate at all.
        needed = [column for column in kind.columns().values() if not column.optional or column.name == "agg_limit"]
        absent = [column.name for column in needed if column.header(table) is None]
        if absent:
            missing.append(_no_columns(kind(table), absent))
            continue
        rows = kind.read(context, setting.value, setting.key, refers_to=list(tables.values()))
        if hasattr(rows, "estimates"):
            columns.three_estimates(rows, *rows.estimates)
        tables[kind] = rows
    return columns.Tables(tables), missing


def _no_columns(rows: InputTable, names: list[str]) -> str:
    absent = " or ".join(f"'{name}'" for name in names)
    return f"{rows.table.name} has no column {absent}. Its columns are: {listing(rows.table.columns, 30)}."


def _missing_settings(settings: AsbestosSettings, tables: columns.Tables) -> Iterator[str]:
    if settings.as_of is None and not settings.paid_history and (settings.insureds or settings.payment_pattern):
        yield "Give as_of: the valuation year, at whose end the estimate stands."
    if settings.insureds and not settings.coverage:
        yield "insureds needs coverage: a row for each policy, with insured, year, attachment, limits and share."
    insureds = tables.get(columns.Insureds)
    if insureds is None:
        return
    if not settings.rule and not all(insureds.rule):
        yield "rule is missing: give pro_rata, by_layer or by_year as the setting, or for each insured."
    projections = tables.get(columns.Projections)
    if settings.projections and projections is None:
        return
    counted = insureds.take(~np.isin(insureds.insured, projections.insured if projections else []))
    if len(counted):
        yield from _missing_for_counts(settings, counted)


def _missing_for_counts(settings: AsbestosSettings, counted: columns.Insureds) -> Iterator[str]:
    has_no_counts = not (counted.has("pending") or counted.has("future_claims") or settings.filings)
    has_future = has_no_counts or bool((counted.future_claims > 0).any())
    is_needed = {
        "pending": has_no_counts,
        "future_claims": has_no_counts,
        "last_filing_year": has_future and not (settings.filings or settings.filing_years),
        "filing_decay": has_future and not settings.filings,
        "indemnity_severity": not settings.diseases,
        "expense_severity": True,
    }
    absent = [name for name, needed in is_needed.items() if needed and not counted.has(name)]
    if absent:
        yield f"{_no_columns(counted, absent)} Add them, or give projections for {listing(counted.insured)}."
    if not settings.patterns and (has_future or (counted.pending > 0).any()):
        yield "Give patterns, with the columns lag, closure and pending_closure, for insureds that have no projections."


def _valuation_year(settings: AsbestosSettings, history: History | None, outcome: Outcome) -> int | None:
    if history is None:
        return settings.as_of
    last = int(history.years[-1])
    if settings.as_of is None:
        outcome.assumptions.append(("Valuation year", f"{last}, the last of the paid history"))
    elif settings.as_of != last:
        raise InputError(f"{history.name} ends in {last} but as_of is {settings.as_of}. Make them agree.")
    return last
