"""The share of losses that has emerged: given in the book, by a pattern, or as par is repaid."""

from collections.abc import Mapping

import numpy as np

from reservecli.analyses.base import Outcome
from reservecli.analyses.common import checked
from reservecli.analyses.common.patterns import read_points
from reservecli.analyses.guaranty.settings import GuarantySettings
from reservecli.analyses.guaranty.tables import SECTORS
from reservecli.core.arrays import Floats, Ints
from reservecli.core.guaranty.portfolio import average_life, smoothed
from reservecli.errors import InputError, listing
from reservecli.inputs.table import Table

MOST_YEARS = 200


def emergence(
    outcome: Outcome, inputs: Mapping[str, Table], settings: GuarantySettings, book: Table, origins: Ints, ages: Ints
) -> dict[str, Floats]:
    """Columns for the rows of the book. `ages` are in years."""
    columns = {"developed": np.full(len(book), np.nan)}
    if "pattern" in inputs:
        columns["developed"] = _pattern(inputs["pattern"], outcome)[ages - 1]
    elif "amortisation" in inputs:
        schedules = _schedules(outcome, inputs["amortisation"], inputs.get("sector_par"), np.unique(origins).tolist())
        patterns = {origin: _repaid_share(repaid, settings.smooth_pattern) for origin, repaid in schedules.items()}
        rows = list(zip(origins.tolist(), ages.tolist(), strict=True))
        columns["developed"] = np.array([patterns[origin][age - 1] for origin, age in rows])
        columns["remaining_life"] = np.array([average_life(schedules[origin], age) for origin, age in rows])
    elif not book.has("developed"):
        raise InputError(f"Give pattern or amortisation, or a column 'developed' in {book.name}.")
    patterned = not np.isnan(columns["developed"]).any()
    given = checked.fractions(book, "developed", np.nan if patterned else None)
    if patterned and not np.isnan(given).all():
        outcome.warn(f"The column 'developed' of {book.name} replaces the pattern wherever it is filled in.")
    columns["developed"] = developed = np.where(np.isnan(given), columns["developed"], given)
    order = np.lexsort((ages, origins))
    rises = np.append(True, (np.diff(developed[order]) >= 0) | (np.diff(origins[order]) > 0))
    book.take(order).check(rises, "developed", "it is lower than at the valuation before. Correct it.")
    return columns


def _pattern(table: Table, outcome: Outcome) -> Floats:
    points = read_points(table, ("year", "developed"), measure="incurred")
    developed = points.by_year(MOST_YEARS)
    if developed[-1] > 1:
        raise points.rows.error(int(np.argmax(points.developed > 1)), points.header, "it must be 1 or less.")
    if developed[-1] < 1:
        outcome.warn(f"{table.name} ends at {developed[-1]:.1%}. Older origins are taken as fully developed.")
    return np.append(developed, np.ones(MOST_YEARS - len(developed)))


def _schedules(outcome: Outcome, table: Table, written: Table | None, origins: list[int]) -> dict[int, Floats]:
    """The par that each origin repays in each year of its life."""
    years, par = table.integers("year", minimum=1, maximum=MOST_YEARS), checked.amounts(table, "par_repaid")
    sectors = np.array(table.texts("sector", default=None if table.has("sector") else "all"))
    repaid = {str(s): np.bincount(years[sectors == s] - 1, par[sectors == s], MOST_YEARS) for s in np.unique(sectors)}
    if empty := [sector for sector, amounts in repaid.items() if not amounts.any()]:
        raise InputError(f"{table.name} repays no par for sector {listing(empty)}. Fill it in or remove it.")
    totals = {sector: amounts.sum() for sector, amounts in repaid.items()}
    lives = [average_life(amounts.astype(float)) for amounts in repaid.values()]
    outcome.add(SECTORS, sector=list(repaid), par=list(totals.values()), average_life=lives)
    if written is None:
        return dict.fromkeys(origins, np.sum(list(repaid.values()), axis=0))
    keys = list(zip(written.integers("origin").tolist(), written.texts("sector"), strict=True))
    written.check(np.array([sector in repaid for _, sector in keys]), "sector", f"it is not in {table.name}.")
    checked.distinct(written, "sector", keys)
    schedules = {origin: np.zeros(MOST_YEARS) for origin in origins}
    for (origin, sector), amount in sorted(zip(keys, checked.amounts(written, "par").tolist(), strict=True)):
        if origin in schedules:
            schedules[origin] += amount * repaid[sector] / totals[sector]
    if missing := [origin for origin, amounts in schedules.items() if not amounts.any()]:
        raise InputError(f"{written.name} has no par for origin {listing(missing)}. Add it.")
    return schedules


def _repaid_share(repaid: Floats, smooth: bool) -> Floats:
    cumulative = np.cumsum(repaid)
    found = smoothed(cumulative / cumulative[-1]) if smooth else cumulative / cumulative[-1]
    if found is None:
        raise InputError("smooth_pattern needs two or more years in which par is partly repaid. Turn it off.")
    return np.asarray(found)
