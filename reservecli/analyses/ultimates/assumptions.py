"""Reads one segment's rows of the `loss_ratio` and `patterns` tables."""

from collections.abc import Sequence

import numpy as np

from reservecli.analyses.common.checked import stated_origin_months
from reservecli.analyses.handover import doubt_pattern
from reservecli.core.arrays import Bools, Floats
from reservecli.core.development.pattern import Pattern
from reservecli.core.triangles.triangle import Triangle
from reservecli.core.ultimates.projection import with_tail
from reservecli.errors import InputError, listing
from reservecli.inputs.table import Table

PATTERNED = ("paid", "incurred", "reported_counts")
"""The triangles whose pattern may be supplied or borrowed."""

INTERPOLATED = "interpolated"
"""The `source` of a share that no data shows."""

_OTHER_TRIANGLES = ("severity", "adjusted_paid", "adjusted_incurred", "adjusted_incurred_both")


def read_loss_ratios(table: Table, paid: Triangle) -> Floats:
    if not len(table):
        return np.full(len(paid.origins), np.nan)
    ratios = table.numbers("loss_ratio", "expected_loss_ratio", "elr", minimum=0)
    if not (column := table.find("origin", "accident_year", "policy_year", "underwriting_year", "year")):
        table.check(np.arange(len(table)) == 0, "loss_ratio", "it is the second for a segment. Add an origin column.")
        return np.full(len(paid.origins), ratios[0])
    origins = [str(origin) for origin in table.origins(column)]
    table.check(_first_of_each(origins), column, "this origin already has a loss ratio. Keep one.")
    by_origin = dict(zip(origins, ratios, strict=True))
    return np.array([by_origin.get(str(origin), np.nan) for origin in paid.origins])


def read_patterns(table: Table, paid: Triangle, warnings: list[str]) -> dict[str, Pattern]:
    if not len(table):
        return {}
    names = np.array(table.texts("triangle", default="paid"))
    # The `patterns` table of an earlier run also lists derived triangles, and can be read back as it is.
    known = np.isin(names, PATTERNED + _OTHER_TRIANGLES)
    table.check(known, "triangle", f"it must be one of {listing(PATTERNED)}.")
    return {name: _pattern(table.take(names == name), paid, warnings) for name in PATTERNED if name in names}


def _pattern(table: Table, paid: Triangle, warnings: list[str]) -> Pattern:
    column = next((name for name in ("developed", "cumulative_factor", "factor") if table.has(name)), None)
    if column is None:
        raise InputError(f"{table.name} needs a column called developed, cumulative_factor or factor.")
    ages, figures = table.integers("age", minimum=1, maximum=12_000), table.numbers(column)
    table.check(_first_of_each(ages.tolist()), "age", "this age is given twice. Add a `triangle` or segment column.")
    # Nothing need have developed by the first quarters of a year.
    table.check(
        (figures > 0) | ((figures == 0) & (ages < 12) & (column == "developed")), column, "it must be above zero."
    )
    if column == "developed":
        table.check(figures < 5, column, "write the share as a decimal, such as 0.45 for 45%.")
    if ages.min() == 1 and len(ages) > 1 and ages.max() < 12:
        raise InputError(f"{table.name}: ages are in months (12, 24 and so on), not in years or lags.")
    order = np.argsort(ages)
    ordered = np.cumprod(figures[order][::-1])[::-1] if column == "factor" else figures[order]
    developed = np.asarray(ordered if column == "developed" else 1 / ordered)
    origin_months = stated_origin_months(table)
    assumed = ages[np.array(table.texts("source", default="")) == INTERPOLATED]
    pattern = Pattern(ages[order], developed, origin_months or paid.origin_months, assumed=tuple(assumed.tolist()))
    warnings += doubt_pattern(pattern, origin_months, paid, "patterns")
    return with_tail(pattern)


def _first_of_each(items: Sequence[object]) -> Bools:
    first: dict[object, int] = {}
    return np.array([first.setdefault(item, row) == row for row, item in enumerate(items)])
