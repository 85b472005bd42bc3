"""From the `insureds` table and its companions to each insured's claims."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from reservecli.analyses.asbestos import columns
from reservecli.analyses.asbestos.columns import Tables
from reservecli.analyses.asbestos.settings import MOST_YEARS
from reservecli.analyses.base import Outcome
from reservecli.analyses.common import checked
from reservecli.analyses.common.checked import amounts, fractions
from reservecli.analyses.common.patterns import read_points
from reservecli.core.arrays import Floats, Ints
from reservecli.core.asbestos.claim_counts import fit_shape, negative_binomial
from reservecli.core.asbestos.ground_up import Claims, Filings, FilingYear, trended
from reservecli.errors import InputError, listing
from reservecli.inputs.table import Table

_KINDS = ("indemnity", "expense")
_COUNTED = ("pending", "future_claims", "indemnity_severity", "expense_severity", "indemnity_trend", "expense_trend")
_SHARED = {"patterns": True, "filings": True, "filing_years": True, "diseases": True, "projections": False}
"""Whether a table may have rows with no insured, for every insured that has none of its own."""


@dataclass(frozen=True)
class _Row:
    """One insured: its row as a table of its own, and its rows in the other tables."""

    name: str
    table: Table
    others: Mapping[str, Mapping[str, Table]]
    valuation: int

    def number(self, column: str, default: float = np.nan, minimum: float = 0, maximum: float = 1e12) -> float:
        return float(self.table.numbers(column, default=default, minimum=minimum, maximum=maximum)[0])

    def given(self, column: str) -> bool:
        return bool(self.table.texts(column, default="")[0])

    def error(self, column: str, problem: str) -> InputError:
        return self.table.error(0, column, problem)

    def rows(self, table: str, unless: str = "") -> Table | None:
        """Its own rows in another table, or else the shared ones. A figure in the column `unless` takes their place."""
        own = self.others[table].get(self.name)
        if not unless or not self.given(unless):
            return own or self.others[table].get("")
        if own:
            raise self.error(unless, f"{self.name} also has rows in {table}. Give one or the other.")
        return None

    def future(self, table: Table) -> Ints:
        """The `year` column, counted from 0 for the year after the valuation."""
        first = self.valuation + 1
        return table.integers("year", minimum=first, maximum=self.valuation + MOST_YEARS) - first


def read_claims(tables: Tables, valuation: int, outcome: Outcome) -> dict[str, tuple[Claims, float]]:
    """By insured, its claims and the shape of its count, which is NaN where the count is certain."""
    table = tables["insureds"]
    names = checked.names(table, "insured")
    others = {key: columns.split_by_insured(tables.get(key), names, shared) for key, shared in _SHARED.items()}
    found = {}
    for place, name in enumerate(names):
        row = _Row(name, table.take(np.array([place])), others, valuation)
        found[name] = (_outside_study(row, study), np.nan) if (study := row.rows("projections")) else _counted(row)
    if free := [name for name, (claims, _) in found.items() if not claims.severity.any()]:
        outcome.warn(f"These insureds have no cost to allocate: {listing(free)}.")
    return found


def _sigma(row: _Row) -> Floats:
    return np.array([row.number(f"{kind}_sigma", 0, maximum=1) for kind in _KINDS])


def _outside_study(row: _Row, study: Table) -> Claims:
    for column in _COUNTED:
        if row.number(column, 0, minimum=-1):
            raise row.error(column, f"{row.name} has cash flows in projections. Give those or this, not both.")
    years = row.future(study)
    checked.distinct(study, "year", years.tolist())
    costs = np.column_stack([np.bincount(years, amounts(study, kind)) for kind in _KINDS]).astype(float)
    return Claims(np.ones(len(costs)), None, costs, _sigma(row), counted=False)


def _counted(row: _Row) -> tuple[Claims, float]:
    pending = row.number("pending", 0)
    closing = pending * _closure(row, "pending_closure") if pending else np.zeros(1)
    filings, shape = _filings(row, len(closing))
    if not (filings or row.given("pending") or row.given("future_claims")):
        raise row.error("pending", f"{row.name} has no claims. Give pending, future_claims or rows in projections.")
    years = len(filings.weights) if filings else len(closing)
    severity = np.column_stack([_severity(row, kind, years) for kind in _KINDS]) * bool(pending or filings)
    return Claims(np.pad(closing, (0, years - len(closing))), filings, severity, _sigma(row)), shape


def _closure(row: _Row, column: str) -> Floats:
    if (table := row.rows("patterns")) is None:
        raise InputError(f"{row.name} has claims to close. Give patterns, with the columns lag and {column}.")
    # A pattern in one of the usual layouts serves for the closure of new claims.
    own_column = column if column != "closure" or table.has(column) else None
    return read_points(table, ("lag",), column=own_column, first_lag=0).yearly_shares(MOST_YEARS + 1)


def _filings(row: _Row, least_years: int) -> tuple[Filings | None, float]:
    mean, schedule = row.number("future_claims"), row.rows("filings", unless="filing_decay")
    by_year, counted = None, False
    if schedule:
        counts = amounts(schedule, "claims", np.nan)
        counted, years = not np.isnan(counts).all(), row.future(schedule)
        checked.distinct(schedule, "year", years.tolist())
        by_year = np.bincount(years, amounts(schedule, "claims" if counted else "weight"))
        if counted:
            schedule.check(
                np.array(schedule.texts("insured", default="")) != "", "claims", "a count needs its insured."
            )
            if abs(mean - by_year.sum()) > 0.5:
                raise row.error(
                    "future_claims", f"its claims in filings add up to {by_year.sum():,.0f}. Leave it blank."
                )
            mean = float(by_year.sum())
    if not mean > 0:
        return None, np.nan
    first, last = (
        _filing_year(row, "first", 0),
        _filing_year(row, "last", None if by_year is None else len(by_year) - 1),
    )
    latest_start, earliest_end = max(first.expected, first.years[-1]), min(last.expected, last.years[0])
    if earliest_end < latest_start:
        raise row.error(
            "last_filing_year", "it must be after the valuation year, and not before the first filing year."
        )
    closure = _closure(row, "closure")
    size = max(least_years, max(last.expected, int(last.years[-1])) + len(closure))
    if by_year is not None:
        weights = np.pad(by_year, (0, size))[:size].astype(float)
    elif row.given("filing_decay"):
        weights = (1 - row.number("filing_decay", minimum=-1, maximum=1)) ** np.arange(size)
    else:
        raise row.error(
            "filing_decay", "it is blank. Give the yearly fall in filings (0 for none), or rows in filings."
        )
    if not weights[latest_start : earliest_end + 1].sum() > 0:
        raise row.error("first_filing_year", "no filings fall between this year and the last. Check their weights.")
    if counted and weights[first.expected : last.expected + 1].sum() < mean * (1 - 1e-9):
        raise row.error("last_filing_year", "some of its claims in filings fall outside its filing years. Remove them.")
    shape = _shape(row, mean)
    count = None if np.isnan(shape) else negative_binomial(mean, shape)
    return Filings(mean, count, first, last, weights, closure), shape


def _filing_year(row: _Row, end: str, default: int | None) -> FilingYear:
    """A year in `insureds` is certain, unless the insured has a distribution of its own: then it is the scenario's."""
    column, start = f"{end}_filing_year", row.valuation + 1
    stated = columns.optional_years(row.table, column)[0] - start
    if stated >= MOST_YEARS:
        raise row.error(column, f"it must be within {MOST_YEARS} years of the valuation.")
    fixed = None if np.isnan(stated) else int(max(stated, 0) if end == "first" else stated)
    for name in (row.name, "") if fixed is None else (row.name,):
        table = row.others["filing_years"].get(name)
        if table and (wanted := np.array(checked.words(table, "end", ("first", "last"))) == end).any():
            table = table.take(wanted)
            years = row.future(table)
            checked.distinct(table, "year", years.tolist())
            chances = checked.rescaled(fractions(table, "probability"), f"{table.name}: the {end} year of {row.name}")
            order = np.argsort(years)
            order = order[chances[order] > 0]
            median = int(years[order][np.searchsorted(np.cumsum(chances[order]), 0.5 - 1e-9)])
            return FilingYear(median if fixed is None else fixed, years[order], chances[order])
    if (year := default if fixed is None else fixed) is None:
        raise row.error(column, "it is blank. Give the last year in which a claim can trigger cover.")
    return FilingYear.fixed(year)


def _shape(row: _Row, mean: float) -> float:
    shape, high = row.number("shape", minimum=1e-3, maximum=1e9), row.number("high")
    if row.given("high") != row.given("prob_above_high"):
        raise row.error("high", "give both high and prob_above_high, or neither.")
    if not row.given("high"):
        return shape
    if row.given("shape"):
        raise row.error("shape", "give a shape, or high and prob_above_high, not both.")
    if high <= mean:
        raise row.error("high", "it must be above future_claims.")
    try:
        return fit_shape(mean, high, row.number("prob_above_high", maximum=1))
    except ValueError as reason:
        raise row.error("prob_above_high", f"{reason}. Change it or high.") from None


def _severity(row: _Row, kind: str, years: int) -> Floats:
    column = f"{kind}_severity"
    if kind == "indemnity" and (diseases := row.rows("diseases", unless=column)):
        if row.number("indemnity_trend", 0, minimum=-1):
            raise row.error("indemnity_trend", f"{row.name} takes its trends from diseases. Leave it blank.")
        return _disease_mix(row, diseases, years)
    if not row.given(column):
        raise row.error(column, "it is missing. Give the cost per closed claim, dismissals included, or 0.")
    return trended(row.number(column), columns.trends(row.table, f"{kind}_trend")[0], years)


def _disease_mix(row: _Row, table: Table, years: int) -> Floats:
    """The mix moves in a straight line between the years for which it is given, and is level outside them."""
    dated = not np.isnan(columns.optional_years(table, "year")).all()
    when = columns.years(table) if dated else np.zeros(len(table), dtype=np.int64)
    checked.distinct(table, "disease", zip(table.texts("disease"), when.tolist(), strict=True))
    costs = zip(amounts(table, "severity"), columns.trends(table, "trend"), strict=True)
    curves, shares = np.array([trended(cost, trend, years) for cost, trend in costs]), fractions(table, "share")
    severity, dates = np.zeros(years), np.unique(when)
    for date in dates:
        mix = checked.rescaled(shares[when == date], f"{table.name}: the mix of {row.name} {date or ''}".strip())
        weight = np.interp(row.valuation + 1 + np.arange(years), dates, (dates == date).astype(float))
        severity += weight * (mix @ curves[when == date])
    return severity
