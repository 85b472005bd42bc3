"""Payout patterns, tax factors, yield curves and unpaid losses, read from tables."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from reservecli.analyses.common.checked import once_per_segment, stated_origin_months
from reservecli.analyses.common.settings import MOST_YEARS
from reservecli.core.arrays import Floats, Ints
from reservecli.core.development.pattern import Pattern
from reservecli.core.finance.curves import YieldCurve
from reservecli.core.finance.payout import TaxFactors, close_pattern, last_sound_age
from reservecli.core.triangles.calendar import Origin
from reservecli.errors import InputError, listing
from reservecli.inputs.table import Table

_SUM_TOLERANCE = 0.001
_FORMS = {
    "share": ("share", "incremental"),
    "developed": ("developed", "cumulative", "cumulative_paid"),
    "cumulative_factor": ("cumulative_factor", "paid_to_ultimate", "cdf"),
}
"""The ways to write a pattern, each with the names that its column goes by."""


@dataclass(frozen=True)
class GivenPattern:
    pattern: Pattern
    repaired_after: float = np.inf
    """Shares after this age come from a straight line, not from the table."""
    warnings: tuple[str, ...] = ()
    origin_months: int | None = None
    """The length of the origin periods that it describes, if the table says."""


def read_pattern(table: Table, named: Collection[str] = (), ultimate_year: int | None = None) -> GivenPattern:
    """`named` are the columns that the user has pointed to; they win over any that are found by their usual names."""
    forms = sorted((form for form, names in _FORMS.items() if table.has(*names)), key=lambda form: form not in named)
    for form in set(named).intersection(_FORMS):
        table.require(form)
    if not forms:
        raise InputError(
            f"{table.name} needs a column 'share' (paid in each period), 'developed' (paid to date) or "
            f"'cumulative_factor' (paid to ultimate). Its columns are: {listing(table.columns, 30)}."
        )
    column = table.require(*_FORMS[forms[0]])
    ages, values = _ages(table), table.numbers(*_FORMS[forms[0]], default=np.nan)
    if forms[0] == "cumulative_factor":
        table.check(~(values <= 0), column, "a factor to ultimate must be above zero.")
    if not (given := ~np.isnan(values) & (ages > 0)).any():
        raise InputError(f"{table.name} has no figures in column '{column}'.")
    table.check(given | (ages == 0) | (ages > ages[given].max()), column, "it is blank. Fill in a number.")
    table.check((ages > 0) | ~(np.abs(values) > 0), column, "nothing is paid by age 0. Count years from 1.")
    order = np.argsort(ages[given])
    ages, values = ages[given][order], values[given][order]
    steps = np.diff(ages, prepend=0)
    step = min(steps[1:].min(initial=12), 12)
    if (gaps := np.flatnonzero(steps > step)).size:
        raise InputError(f"{table.name} has a gap before age {ages[gaps[0]]} months. Give a row for every period.")
    developed = np.cumsum(values) if forms[0] == "share" else values if forms[0] == "developed" else 1 / values
    complete = _complete(Pattern(ages, developed), table.name, ultimate_year)
    return replace(complete, origin_months=stated_origin_months(table))


def _complete(pattern: Pattern, name: str, ultimate_year: int | None) -> GivenPattern:
    sound, warnings = last_sound_age(pattern), []
    reached = float(pattern.at(sound))
    if ultimate_year is not None:
        if reached > 1 + _SUM_TOLERANCE:
            raise InputError(f"{name} reaches {reached:.2%} by age {sound}, so no line rises to 100%. Correct it.")
        if 12 * ultimate_year > sound:
            return GivenPattern(close_pattern(pattern, 12 * ultimate_year), sound)
        if reached < 1 - _SUM_TOLERANCE:
            raise InputError(f"{name} has paid only {reached:.2%} by age {sound} months. Set a later ultimate_year.")
        warnings.append(f"ultimate_year has no effect: {name} reaches 100% by age {sound} without it.")
    total = float(pattern.developed[-1])
    if abs(total - 1) > _SUM_TOLERANCE + 1e-12:
        raise InputError(
            f"{name} pays {total:.2%} in all, not 100%. Give decimals that reach 1; a payout pattern that stops short "
            "can be closed with ultimate_year."
        )
    if (falling := np.diff(pattern.developed, prepend=0) < -1e-12).any():
        warnings.append(
            f"{name} has a negative share at age {listing(pattern.ages[falling])}. It is used as it stands; for a "
            "payout pattern, ultimate_year draws a straight line from the first fall instead."
        )
    return GivenPattern(Pattern(pattern.ages, pattern.developed / total), warnings=tuple(warnings))


def _ages(table: Table) -> Ints:
    """In months, from a column of ages or of development years."""
    if column := table.find("age"):
        ages = table.integers("age", minimum=0, maximum=12 * MOST_YEARS)
        _require_months(table, ages, "Name the column 'year' if it counts years.", monthly=len(ages) >= 36)
    elif column := table.find("year", "development_year"):
        ages = 12 * table.integers("year", "development_year", minimum=0, maximum=MOST_YEARS)
    else:
        raise InputError(f"{table.name} needs a column 'age' (in months) or 'year' (of development, from 1).")
    once_per_segment(table, column, table.texts(column))
    return ages


def _require_months(table: Table, ages: Ints, fix: str, *, monthly: bool) -> None:
    """Ages 1, 2, 3 are far more often years than months, and taking them as months would remove the discount."""
    if not monthly and len(ages) > 1 and ages.min() <= 1 and np.gcd.reduce(ages) == 1:
        raise InputError(f"{table.name}: ages must be in months, and these look like years. {fix}")


def read_tax_factors(table: Table) -> TaxFactors:
    ages, factors = _ages(table), table.numbers("tax_factor", "factor", maximum=1)
    table.check(factors > 0, table.require("tax_factor", "factor"), "a tax factor must be above zero.")
    order = np.argsort(ages)
    return TaxFactors(ages[order], factors[order])


def read_curve(table: Table) -> YieldCurve:
    terms, rates = table.numbers("term", "maturity", maximum=MOST_YEARS), table.numbers("rate", "spot_rate")
    term = table.require("term", "maturity")
    table.check(terms > 0, term, "a term is in years, and must be above zero.")
    table.check(np.abs(rates) < 1, table.require("rate", "spot_rate"), "write rates as decimals: 4.5% is 0.045.")
    once_per_segment(table, term, terms.tolist())
    order = np.argsort(terms)
    return YieldCurve(terms[order], rates[order])


@dataclass(frozen=True)
class Unpaid:
    origins: list[Origin] | None
    ages: Ints
    amounts: Floats


def read_unpaid(table: Table) -> Unpaid:
    ages = table.integers("age", minimum=0, maximum=12 * MOST_YEARS)
    origins = table.origins("origin", "accident_year") if table.has("origin", "accident_year") else None
    _require_months(table, ages, "Multiply them by 12.", monthly=any("-" in str(origin) for origin in origins or ()))
    if origins:
        once_per_segment(table, table.require("origin", "accident_year"), origins)
    return Unpaid(origins, ages, table.numbers("reserve", "unpaid"))
