"""Reads each part of `guaranty` that is given."""

from dataclasses import dataclass

import numpy as np

from reservecli.analyses.base import Context, Outcome, Segment, Segments
from reservecli.analyses.common.declared.slips import lookalike
from reservecli.analyses.guaranty.columns import MAX_YEARS, BookTable, Industry, InsuredPools, PoolHistory
from reservecli.analyses.guaranty.emergence import Emergence, read_emergence
from reservecli.analyses.guaranty.settings import GuarantySettings
from reservecli.core.arrays import Floats, Ints
from reservecli.errors import InputError, listing
from reservecli.inputs.table import natural_order

MEASURES = ("losses", "defaults")


@dataclass(frozen=True)
class Book:
    """The rows that are known by the valuation, in order of valuation and origin."""

    origins: Ints
    valuations: Ints
    premium: Floats
    incurred: Floats
    net_par: Floats | None
    emergence: Emergence


@dataclass(frozen=True)
class Pools:
    names: list[str]
    par: Floats
    ages: Ints
    latest_column: Ints
    """Each pool's place among the ages."""
    shares: dict[str, Floats]
    """For each measure that is given, pools by ages."""


@dataclass(frozen=True)
class Inputs:
    book: Book | None
    industry: Industry | None
    pools: Pools | None
    coverage: InsuredPools | None


def load(context: Context[GuarantySettings]) -> Segments[Inputs]:
    settings = context.settings
    book = None
    industry = None
    pools = None
    coverage = None
    # What is doubtful in the book bears on the reserve, so it goes to the status of the one segment.
    doubts = Outcome()
    if settings.book:
        book = _book(context, BookTable.read(context, settings.book, "book"), doubts)
    if settings.industry:
        industry = Industry.read(context, settings.industry, "industry")
        _check_industry(industry)
    if settings.pools:
        pools = _pools(PoolHistory.read(context, settings.pools, "pools"), settings, doubts)
    if settings.coverage:
        coverage = InsuredPools.read(context, settings.coverage, "coverage")
        _check_coverage(coverage, pools)
    warnings = [text for _, text in doubts.messages]
    return Segments((), [Segment((), Inputs(book, industry, pools, coverage), warnings=warnings)])


def _book(context: Context[GuarantySettings], rows: BookTable, doubts: Outcome) -> Book:
    name = rows.table.name
    year = context.settings.as_of
    if rows.has("valuation_year"):
        valuations = rows.valuation_year
    elif year is None:
        raise InputError(f"{name} has no column valuation_year. Add one, or give --as-of.")
    else:
        valuations = np.full(len(rows), year)
    rows.check(rows.origin <= valuations, "origin", "it is after the valuation year. Correct one of them.")
    rows.check(valuations - rows.origin < MAX_YEARS, "origin", f"it is {MAX_YEARS} or more years before the valuation.")
    year = year or int(valuations.max())
    if year not in valuations:
        raise InputError(f"{name} has no rows at {year}. Its valuation years are {listing(np.unique(valuations))}.")
    dropped = np.setdiff1d(rows.origin[valuations < year], rows.origin[valuations == year])
    if len(dropped):
        doubts.warn(f"{name} has no row at {year} for origin {listing(dropped)}, so it has no reserve.")

    order = np.lexsort((rows.origin, valuations))
    known = order[valuations[order] <= year]
    rows = rows.take(known)
    valuations = valuations[known]
    for column in ("earned_premium", "incurred"):
        rows.table.require(column)
        rows.check(~np.isnan(getattr(rows, column)), column, "it is blank. Fill in a number.")
    net_par = None
    if rows.has("net_par"):
        rows.check((valuations < year) | ~np.isnan(rows.net_par), "net_par", "it is blank. Fill in a number.")
        net_par = rows.net_par
    emergence = read_emergence(context, rows, valuations - rows.origin + 1, doubts)
    return Book(rows.origin, valuations, rows.earned_premium, rows.incurred, net_par, emergence)


def _check_industry(rows: Industry) -> None:
    if len(rows) < 2 or rows.earned_premium.sum() <= 0 or rows.incurred.sum() <= 0:
        raise InputError(f"{rows.table.name} needs two or more years, with some premium and some losses.")


def _pools(rows: PoolHistory, settings: GuarantySettings, doubts: Outcome) -> Pools:
    table = rows.table
    if not any(rows.has(measure) for measure in MEASURES):
        raise InputError(
            f"{table.name} needs a column 'losses' or 'defaults'. Its columns are: {listing(table.columns)}."
        )
    names = sorted(set(rows.pool), key=lambda name: natural_order((name,)))
    place_of = {name: place for place, name in enumerate(names)}
    places = np.array([place_of[name] for name in rows.pool])
    ages, columns = np.unique(rows.age, return_inverse=True)
    par = rows.initial_par[np.unique(places, return_index=True)[1]]
    rows.check(rows.initial_par == par[places], "initial_par", "it differs from the pool's first row. Correct it.")

    known = np.zeros((len(names), len(ages)), dtype=bool)
    known[places, columns] = True
    latest_column = len(ages) - 1 - known[:, ::-1].argmax(axis=1)
    has_begun = np.logical_or.accumulate(known, axis=1)
    holes = ~known & has_begun & (np.arange(len(ages)) < latest_column[:, None])
    if holes.any():
        cells = listing(f"{names[place]} at age {ages[column]}" for place, column in np.argwhere(holes))
        raise InputError(f"{table.name} has no row for {cells}. Give all pools the same ages, with no gaps.")

    shares = {}
    for measure in MEASURES:
        if rows.has(measure):
            shares[measure] = np.full(known.shape, np.nan)
            shares[measure][places, columns] = getattr(rows, measure)
        elif settings.changed(measure):
            doubts.warn(f"{measure} has no effect: {table.name} has no such column.")
    return Pools(names, par, ages, latest_column, shares)


def _check_coverage(rows: InsuredPools, pools: Pools | None) -> None:
    for column in ("outstanding_par", "pool_factor"):
        rows.check(getattr(rows, column) > 0, column, "it must be above 0. Leave out a pool that is repaid.")
    projected = pools.names if pools and "losses" in pools.shares else []
    for column in ("latest", "ultimate"):
        is_lacking = np.isnan(getattr(rows, column)) & ~np.isin(rows.pool, projected)
        if is_lacking.any():
            row = int(is_lacking.argmax())
            meant = lookalike(rows.pool[row], projected)
            advice = f"Did you mean '{meant}'?" if meant else f"Add them, or a column '{column}'."
            raise rows.error(row, "pool", f"it has no losses in pools. {advice}")
