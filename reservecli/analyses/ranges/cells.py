"""Ranges by origin that need no triangle: given ones, a percentage, and the span of several methods."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from reservecli.analyses.estimate import Estimate
from reservecli.analyses.ranges.settings import RangesSettings
from reservecli.core.arrays import Bools, Floats
from reservecli.core.triangles.calendar import Origin
from reservecli.errors import SegmentError, listing
from reservecli.inputs.table import Table, natural_order

_SELECTED = "selected"
_YES, _NO = ("yes", "y", "true", "1", "x"), ("no", "n", "false", "0", "")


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


def _origins(table: Table) -> list[Origin] | None:
    return table.origins("origin", "accident_year") if table.has("origin", "accident_year") else None


def _first_of_each(labels: Sequence[object]) -> Bools:
    seen: dict[object, int] = {}
    return np.array([seen.setdefault(label, row) == row for row, label in enumerate(labels)])


def from_table(table: Table, settings: RangesSettings, method: str) -> Cells:
    origins, best = _origins(table), table.numbers("best", "reserve")
    table.check(
        _first_of_each(origins or [None] * len(table)),
        table.require("best", "reserve"),
        "this origin and segment have a row already. Remove one, or name the segment columns with --by.",
    )
    if method == "percent":
        own = table.numbers("percent", default=np.nan, minimum=0, maximum=1)
        return by_percent(origins, best, np.where(np.isnan(own), np.array(settings.percent, dtype=float), own))
    low, high = table.numbers("low"), table.numbers("high")
    table.check(low <= best, "low", "it is above the best estimate. Correct one of them.")
    table.check(best <= high, "high", "it is below the best estimate. Correct one of them.")
    return Cells(origins, low, best, high)


def by_percent(
    origins: Sequence[Origin] | None, best: Floats, percent: Floats | float | None, latest: Floats | None = None
) -> Cells:
    if percent is None or np.isnan(percent).any():
        raise SegmentError("No percent is given for it. Set `percent`, such as 0.05, for the analysis or the segment.")
    return Cells(origins, best - percent * np.abs(best), best, best + percent * np.abs(best), latest)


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


def from_indications(table: Table, settings: RangesSettings) -> Cells:
    """A method may have several rows for an origin, told apart by a column `variant`."""
    labels: Sequence[Origin | None] = (origins := _origins(table)) or [None] * len(table)
    methods, estimates = table.texts("method"), table.numbers("estimate", "reserve")
    variants = list(zip(methods, table.texts("variant", default=""), strict=True))
    problem = "this method has a row for this origin already. Remove one, or tell them apart in a column `variant`."
    table.check(_first_of_each(list(zip(labels, variants, strict=True))), "method", problem)
    selected = np.array([method.casefold() == _SELECTED for method in methods])
    keep = ~selected
    if settings.scope == "likely":
        table.require("preferred")
        marks = np.array([text.casefold() for text in table.choices("preferred", default="")])
        table.check(np.isin(marks, _YES + _NO), "preferred", "write yes, or leave it blank.")
        keep &= np.isin(marks, _YES)
    columns = sorted(set(labels), key=lambda label: natural_order((str(label),)))
    names = list(dict.fromkeys(variants[row] for row in np.flatnonzero(keep)))
    reserves, best = np.full((len(names), len(columns)), np.nan), np.full(len(columns), np.nan)
    for row in np.flatnonzero(keep | selected).tolist():
        target = best if selected[row] else reserves[names.index(variants[row])]
        target[columns.index(labels[row])] = estimates[row]
    named = [label for label in columns if label is not None] if origins else None
    return _span(named, [method for method, _ in names], reserves, best, settings)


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
    low, high = np.nanmin(reserves, axis=0), np.nanmax(reserves, axis=0)
    best = np.where(np.isnan(best), np.nanmean(reserves, axis=0), best)
    if (
        outside := np.maximum(low - best, best - high) > 1e-9 * (np.abs(best) + (0 if latest is None else abs(latest)))
    ).any():
        warnings.append(f"The selection lies outside the methods' indications{name(outside)}, so the range is widened.")
    extremes = {
        "lowest_method": [methods[at] for at in np.nanargmin(reserves, axis=0)],
        "highest_method": [methods[at] for at in np.nanargmax(reserves, axis=0)],
    }
    totals = {
        method if methods.count(method) == 1 else f"{method} {methods[: at + 1].count(method)}": float(row.sum())
        for at, (method, row) in enumerate(zip(methods, reserves, strict=True))
        if not np.isnan(row).any()
    }
    return Cells(origins, np.minimum(low, best), best, np.maximum(high, best), latest, extremes, totals, warnings)
