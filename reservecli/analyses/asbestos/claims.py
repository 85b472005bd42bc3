"""From the `insureds` table and its companions to each insured's claims."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from reservecli.analyses.asbestos.columns import (
    Closures,
    Diseases,
    FilingSchedule,
    FilingYears,
    Insureds,
    Projections,
    Tables,
)
from reservecli.analyses.base import Outcome
from reservecli.analyses.common.checked import rescaled
from reservecli.analyses.common.declared import InputTable
from reservecli.analyses.common.patterns import read_points
from reservecli.analyses.common.settings import MOST_YEARS
from reservecli.core.arrays import Floats, Ints
from reservecli.core.asbestos.claim_counts import fit_shape, negative_binomial
from reservecli.core.asbestos.ground_up import Claims, Filings, FilingYear, mixed_severity, trended
from reservecli.errors import InputError, listing

_KINDS = ("indemnity", "expense")
_COUNTED = ("pending", "future_claims", "indemnity_severity", "expense_severity", "indemnity_trend", "expense_trend")


@dataclass(frozen=True)
class InsuredClaims:
    claims: Claims
    shape: float = np.nan
    """Of the number of future claims. NaN where that is certain."""


@dataclass(frozen=True)
class _Companions:
    """The other tables by insured, with the rows that have no insured under a blank name."""

    closures: Mapping[str, Closures]
    schedules: Mapping[str, FilingSchedule]
    filing_years: Mapping[str, FilingYears]
    diseases: Mapping[str, Diseases]


@dataclass(frozen=True)
class _Insured:
    rows: Insureds
    row: int
    companions: _Companions
    valuation: int

    @property
    def name(self) -> str:
        return self.rows.insured[self.row]

    def number(self, column: str) -> float:
        return float(getattr(self.rows, column)[self.row])

    def given(self, column: str) -> bool:
        return not np.isnan(self.number(column))

    def error(self, column: str, problem: str) -> InputError:
        return self.rows.error(self.row, column, problem)

    def prefers_column(self, column: str, table: Mapping[str, InputTable]) -> bool:
        """A figure in the column takes the place of a table's shared rows, but cannot go with rows of its own."""
        if self.given(column) and self.name in table:
            setting = table[self.name].table.setting
            raise self.error(column, f"{self.name} also has rows in {setting}. Give one or the other.")
        return self.given(column)

    def future(self, rows: FilingSchedule | FilingYears | Projections) -> Ints:
        """The `year` column, counted from 0 for the year after the valuation."""
        first = self.valuation + 1
        rows.check(rows.year >= first, "year", f"it must be {first} or more: after the valuation year.")
        rows.check(rows.year < first + MOST_YEARS, "year", f"it must be within {MOST_YEARS} years of the valuation.")
        return rows.year - first

    @property
    def sigma(self) -> Floats:
        return np.array([self.number(f"{kind}_sigma") for kind in _KINDS])


def read_claims(tables: Tables, valuation: int, outcome: Outcome) -> dict[str, InsuredClaims]:
    rows = tables[Insureds]
    projections = tables.by_insured(Projections)
    companions = _Companions(
        tables.by_insured(Closures),
        tables.by_insured(FilingSchedule),
        tables.by_insured(FilingYears),
        tables.by_insured(Diseases),
    )
    claims = {}
    for row, name in enumerate(rows.insured):
        insured = _Insured(rows, row, companions, valuation)
        claims[name] = _outside_study(insured, projections[name]) if name in projections else _counted(insured)
    costless = [name for name, own in claims.items() if not own.claims.severity.any()]
    if costless:
        outcome.warn(f"These insureds have no cost to allocate: {listing(costless)}.")
    return claims


def _outside_study(insured: _Insured, study: Projections) -> InsuredClaims:
    for column in _COUNTED:
        if abs(insured.number(column)) > 0:
            raise insured.error(column, f"{insured.name} has cash flows in projections. Give those or this, not both.")
    years = insured.future(study)
    costs = np.column_stack([np.bincount(years, study.indemnity), np.bincount(years, study.expense)]).astype(float)
    return InsuredClaims(Claims(np.ones(len(costs)), None, costs, insured.sigma, counted=False))


def _counted(insured: _Insured) -> InsuredClaims:
    pending = insured.number("pending")
    closing = pending * _closure(insured, "pending_closure") if pending > 0 else np.zeros(1)
    filings, shape = _filings(insured, len(closing))
    if not (filings or insured.given("pending") or insured.given("future_claims")):
        problem = f"{insured.name} has no claims. Give pending, future_claims or rows in projections."
        raise insured.error("pending", problem)
    years = len(filings.weights) if filings else len(closing)
    severity = np.column_stack([_severity(insured, kind, years) for kind in _KINDS])
    if not (pending > 0 or filings):
        severity = np.zeros_like(severity)
    return InsuredClaims(Claims(np.pad(closing, (0, years - len(closing))), filings, severity, insured.sigma), shape)


def _closure(insured: _Insured, column: str) -> Floats:
    closures = insured.companions.closures
    rows = closures.get(insured.name) or closures.get("")
    if rows is None:
        raise InputError(f"{insured.name} has claims to close. Give patterns, with the columns lag and {column}.")
    # A pattern in one of the usual layouts serves for the closure of new claims.
    own_column = column if column != "closure" or rows.table.has(column) else None
    return read_points(rows.table, ("lag",), column=own_column, first_lag=0).yearly_shares(MOST_YEARS + 1)


def _schedule(insured: _Insured) -> tuple[Floats | None, bool]:
    """Its filings by future year, if a table gives them, and whether they are numbers of claims or only weights."""
    schedules = insured.companions.schedules
    rows = schedules.get(insured.name) or schedules.get("")
    if insured.prefers_column("filing_decay", schedules) or rows is None:
        return None, False
    years = insured.future(rows)
    if np.isnan(rows.claims).all():
        rows.require("weight")
        return np.bincount(years, rows.weight).astype(float), False
    rows.require("claims")
    rows.check(np.array(rows.insured) != "", "claims", "a count needs its insured.")
    total = rows.claims.sum()
    if abs(insured.number("future_claims") - total) > 0.5:
        raise insured.error("future_claims", f"its claims in filings add up to {total:,.0f}. Leave it blank.")
    return np.bincount(years, rows.claims).astype(float), True


def _filings(insured: _Insured, least_years: int) -> tuple[Filings | None, float]:
    by_year, are_counts = _schedule(insured)
    mean = float(by_year.sum()) if by_year is not None and are_counts else insured.number("future_claims")
    if not mean > 0:
        return None, np.nan
    first = _filing_year(insured, "first", 0)
    last = _filing_year(insured, "last", None if by_year is None else len(by_year) - 1)
    latest_start = max(first.expected, first.years[-1])
    earliest_end = min(last.expected, last.years[0])
    if earliest_end < latest_start:
        problem = "it must be after the valuation year, and not before the first filing year."
        raise insured.error("last_filing_year", problem)
    closure = _closure(insured, "closure")
    size = max(least_years, max(last.expected, int(last.years[-1])) + len(closure))
    if by_year is not None:
        weights = np.pad(by_year, (0, size))[:size]
    elif insured.given("filing_decay"):
        weights = np.power(1 - insured.number("filing_decay"), np.arange(size))
    else:
        problem = "it is blank. Give the yearly fall in filings (0 for none), or rows in filings."
        raise insured.error("filing_decay", problem)
    if not weights[latest_start : earliest_end + 1].sum() > 0:
        raise insured.error("first_filing_year", "no filings fall between this year and the last. Check their weights.")
    if are_counts and weights[first.expected : last.expected + 1].sum() < mean * (1 - 1e-9):
        problem = "some of its claims in filings fall outside its filing years. Remove them."
        raise insured.error("last_filing_year", problem)
    shape = _shape(insured, mean)
    count = None if np.isnan(shape) else negative_binomial(mean, shape)
    return Filings(mean, count, first, last, weights, closure), shape


def _filing_year(insured: _Insured, end: str, default: int | None) -> FilingYear:
    """A year in `insureds` is certain, unless the insured has a distribution of its own: then it is the scenario's."""
    column = f"{end}_filing_year"
    fixed = None
    if insured.given(column):
        fixed = int(insured.number(column)) - insured.valuation - 1
        if fixed >= MOST_YEARS:
            raise insured.error(column, f"it must be within {MOST_YEARS} years of the valuation.")
        if end == "first":
            fixed = max(fixed, 0)
    for name in (insured.name, "") if fixed is None else (insured.name,):
        rows = insured.companions.filing_years.get(name)
        if rows is not None and end in rows.end:
            rows = rows.split("end")[end]
            chances = rescaled(rows.probability, f"{rows.table.name}: the {end} year of {insured.name}")
            return FilingYear.random(insured.future(rows), chances, fixed)
    year = default if fixed is None else fixed
    if year is None:
        raise insured.error(column, "it is blank. Give the last year in which a claim can trigger cover.")
    return FilingYear.fixed(year)


def _shape(insured: _Insured, mean: float) -> float:
    if insured.given("high") != insured.given("prob_above_high"):
        raise insured.error("high", "give both high and prob_above_high, or neither.")
    if not insured.given("high"):
        return insured.number("shape")
    if insured.given("shape"):
        raise insured.error("shape", "give a shape, or high and prob_above_high, not both.")
    if insured.number("high") <= mean:
        raise insured.error("high", "it must be above future_claims.")
    try:
        return fit_shape(mean, insured.number("high"), insured.number("prob_above_high"))
    except ValueError as reason:
        raise insured.error("prob_above_high", f"{reason}. Change it or high.") from None


def _severity(insured: _Insured, kind: str, years: int) -> Floats:
    column = f"{kind}_severity"
    diseases = insured.companions.diseases
    rows = diseases.get(insured.name) or diseases.get("")
    if kind == "indemnity" and not insured.prefers_column(column, diseases) and rows is not None:
        if insured.number("indemnity_trend"):
            raise insured.error("indemnity_trend", f"{insured.name} takes its trends from diseases. Leave it blank.")
        return _disease_mix(insured, rows, years)
    if not insured.given(column):
        raise insured.error(column, "it is missing. Give the cost per closed claim, dismissals included, or 0.")
    return trended(insured.number(column), insured.number(f"{kind}_trend"), years)


def _disease_mix(insured: _Insured, rows: Diseases, years: int) -> Floats:
    if not np.isnan(rows.year).all():
        rows.require("year")
    dates = np.nan_to_num(rows.year)
    shares = np.empty(len(rows))
    for date in np.unique(dates):
        where = f"{rows.table.name}: the mix of {insured.name} {int(date) or ''}".strip()
        shares[dates == date] = rescaled(rows.share[dates == date], where)
    return mixed_severity(dates - insured.valuation, shares, rows.severity, rows.trend, years)
