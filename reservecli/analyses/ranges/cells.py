"""Ranges by origin that need no triangle: given ones, a percentage, and the span of several methods."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from reservecli.analyses.estimate import Estimate
from reservecli.analyses.ranges.settings import CellTable, Indications, RangesSettings
from reservecli.core.arrays import Bools, Floats
from reservecli.core.ranges.spans import percent_span, span_of_methods
from reservecli.core.triangles.calendar import Origin
from reservecli.errors import SegmentError, listing
from reservecli.inputs.table import natural_order

_SELECTED = "selected"
_YES = ("yes", "y", "true", "1", "x")
_NO = ("no", "n", "false", "0", "")


@dataclass(frozen=True)
class Cells:
    """One segment's ranges by origin. `origins` is None for a single range of the whole segment."""

    origins: Sequence[Origin] | None
    low: Floats
    best: Floats
    high: Floats
    latest: Floats | None = None
    extremes: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The lowest and the highest method at each origin."""
    methods: Mapping[str, float] = field(default_factory=dict)
    """The total of each method that has an indication at every origin."""
    warnings: Sequence[str] = ()


def from_table(rows: CellTable, settings: RangesSettings, method: str) -> Cells:
    origins = rows.origin if rows.has("origin") else None
    if origins is None and len(rows) > 1:
        problem = "this segment has a row already. Add a column origin, or name the segment columns with --by."
        raise rows.error(1, "best", problem)
    if method == "percent":
        rows.check(~((rows.percent < 0) | (rows.percent > 1)), "percent", "it must be from 0 to 1.")
        usual = np.nan if settings.percent is None else settings.percent
        return by_percent(origins, rows.best, np.where(np.isnan(rows.percent), usual, rows.percent))
    for column, ends in (("low", rows.low), ("high", rows.high)):
        rows.table.require(column)
        rows.check(~np.isnan(ends), column, "it is blank. Fill in a number.")
    rows.check(rows.low <= rows.best, "low", "it is above the best estimate. Correct one of them.")
    rows.check(rows.best <= rows.high, "high", "it is below the best estimate. Correct one of them.")
    return Cells(origins, rows.low, rows.best, rows.high)


def by_percent(
    origins: Sequence[Origin] | None, best: Floats, percent: Floats | float | None, latest: Floats | None = None
) -> Cells:
    if percent is None or np.isnan(percent).any():
        raise SegmentError("No percent is given for it. Set `percent`, such as 0.05, for the analysis or the segment.")
    low, high = percent_span(best, percent)
    return Cells(origins, low, best, high, latest)


def from_estimate(found: Estimate, name: str, settings: RangesSettings, method: str) -> Cells:
    origins = latest = None
    best = np.array([found.reserve])
    if found.triangle and found.ultimate is not None:
        origins, latest = found.triangle.origins, found.triangle.latest
        best = found.ultimate - latest
    if method == "percent":
        return by_percent(origins, best, settings.percent, latest)
    if latest is None or not found.indications:
        raise SegmentError(f"{name} has no methods to span. Take them `from` ultimates, or set `percent`.")
    if settings.scope == "likely":
        raise SegmentError(f"scope: likely needs a table of indications: {name} has only one for each method.")
    reserves = np.array(list(found.indications.values())) - latest
    return _span(origins, list(found.indications), reserves, best, settings, latest)


def from_indications(rows: Indications, settings: RangesSettings) -> Cells:
    """A method may have several rows for an origin, told apart by a column `variant`."""
    is_selected = np.array([method.casefold() == _SELECTED for method in rows.method])
    counts = ~is_selected
    if settings.scope == "likely":
        counts &= _preferred(rows)
    origins = sorted(set(rows.origin), key=lambda label: natural_order((str(label),)))
    variant_of_row = list(zip(rows.method, rows.variant, strict=True))
    variants = list(dict.fromkeys(variant_of_row[row] for row in np.flatnonzero(counts)))
    reserves = np.full((len(variants), len(origins)), np.nan)
    best = np.full(len(origins), np.nan)
    for row, origin in enumerate(rows.origin):
        column = origins.index(origin)
        if counts[row]:
            reserves[variants.index(variant_of_row[row]), column] = rows.estimate[row]
        elif is_selected[row] and np.isnan(best[column]):
            best[column] = rows.estimate[row]
        elif is_selected[row] and best[column] != rows.estimate[row]:
            raise rows.error(row, "method", "this origin has another selected estimate. Keep one.")
    methods = [method for method, _ in variants]
    return _span(origins if rows.has("origin") else None, methods, reserves, best, settings)


def _preferred(rows: Indications) -> Bools:
    rows.table.require("preferred")
    marks = np.array([text.casefold() for text in rows.table.choices("preferred", default="")])
    rows.check(np.isin(marks, _YES + _NO), "preferred", "write yes, or leave it blank.")
    return np.isin(marks, _YES)


def _span(
    origins: Sequence[Origin] | None,
    methods: Sequence[str],
    reserves: Floats,
    best: Floats,
    settings: RangesSettings,
    latest: Floats | None = None,
) -> Cells:
    """`reserves` is methods by origins. Where `best` is NaN the mean of the indications stands in."""

    def name(mask: Bools) -> str:
        return f" for {listing(origins[at] for at in np.flatnonzero(mask).tolist())}" if origins else ""

    warnings = []
    if unknown := [method for method in settings.drop if method not in methods]:
        warnings.append(
            f"drop names {listing(unknown)}, but the methods here are {listing(dict.fromkeys(methods), 20)}."
        )
    reserves = reserves[np.array([method not in settings.drop for method in methods], dtype=bool)]
    methods = [method for method in methods if method not in settings.drop]
    if (few := (~np.isnan(reserves)).sum(axis=0) < 2).any():
        raise SegmentError(f"There are fewer than two indications{name(few)}. Add a method, or use `percent`.")
    span = span_of_methods(reserves, best, latest)
    if span.widened.any():
        where = name(span.widened)
        warnings.append(f"The selection lies outside the methods' indications{where}, so the range is widened.")
    extremes = {
        "lowest_method": [methods[at] for at in span.lowest],
        "highest_method": [methods[at] for at in span.highest],
    }
    return Cells(origins, span.low, span.best, span.high, latest, extremes, _totals(methods, reserves), warnings)


def _totals(methods: Sequence[str], reserves: Floats) -> dict[str, float]:
    """The variants of a method are numbered."""
    totals = {}
    for place, method in enumerate(methods):
        label = method if methods.count(method) == 1 else f"{method} {methods[: place + 1].count(method)}"
        if not np.isnan(reserves[place]).any():
            totals[label] = float(reserves[place].sum())
    return totals
