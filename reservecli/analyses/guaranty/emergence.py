"""The share of losses that has emerged: given in the book, by a pattern, or as par is repaid."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from reservecli.analyses.base import Context, Outcome
from reservecli.analyses.common.patterns import PatternTable, read_points
from reservecli.analyses.guaranty.columns import MAX_YEARS, Amortisation, BookTable, SectorPar
from reservecli.analyses.guaranty.settings import GuarantySettings
from reservecli.core.arrays import Floats, Ints
from reservecli.core.guaranty.portfolio import average_life, mixed_schedule, repaid_share, smoothed
from reservecli.errors import InputError, listing


@dataclass(frozen=True)
class Emergence:
    """Arrays go with the rows of the book."""

    developed: Floats
    remaining_life: Floats | None = None
    sectors: Mapping[str, Floats] = field(default_factory=dict)
    """The par that each repays in each year."""


def read_emergence(context: Context[GuarantySettings], book: BookTable, ages: Ints, doubts: Outcome) -> Emergence:
    """`ages` are in years."""
    settings = context.settings
    if settings.pattern:
        pattern = _pattern(PatternTable.read(context, settings.pattern, "pattern"), doubts)
        emergence = Emergence(pattern[ages - 1])
    elif settings.amortisation:
        emergence = _as_repaid(context, Amortisation.read(context, settings.amortisation, "amortisation"), book, ages)
    elif book.has("developed"):
        book.check(~np.isnan(book.developed), "developed", "it is blank. Fill in a number.")
        emergence = Emergence(book.developed)
    else:
        raise InputError(f"Give pattern or amortisation, or a column 'developed' in {book.table.name}.")
    is_given = ~np.isnan(book.developed)
    if is_given.any() and (settings.pattern or settings.amortisation):
        doubts.warn(f"The column 'developed' of {book.table.name} replaces the pattern wherever it is filled in.")
    developed = np.where(is_given, book.developed, emergence.developed)

    order = np.lexsort((ages, book.origin))
    falls = (np.diff(developed[order]) < 0) & (np.diff(book.origin[order]) == 0)
    book.take(order[1:]).check(~falls, "developed", "it is lower than at the valuation before. Correct it.")
    return replace(emergence, developed=developed)


def _pattern(rows: PatternTable, doubts: Outcome) -> Floats:
    points = read_points(rows.table, ("year", "developed"), measure="incurred")
    developed = points.by_year(MAX_YEARS)
    if developed[-1] > 1:
        raise points.rows.error(int(np.argmax(points.developed > 1)), points.header, "it must be 1 or less.")
    if developed[-1] < 1:
        doubts.warn(f"{rows.table.name} ends at {developed[-1]:.1%}. Older origins are taken as fully developed.")
    return np.append(developed, np.ones(MAX_YEARS - len(developed)))


def _as_repaid(context: Context[GuarantySettings], rows: Amortisation, book: BookTable, ages: Ints) -> Emergence:
    settings = context.settings
    sectors = {
        sector: np.bincount(own.year - 1, own.par_repaid, MAX_YEARS).astype(float)
        for sector, own in sorted(rows.split("sector").items())
    }
    empty = [sector for sector, repaid in sectors.items() if not repaid.any()]
    if empty:
        raise InputError(f"{rows.table.name} repays no par for sector {listing(empty)}. Fill it in or remove it.")
    origins = np.unique(book.origin).tolist()
    if settings.sector_par:
        written = SectorPar.read(context, settings.sector_par, "sector_par", refers_to=[rows])
        schedules = _by_origin(written, sectors, origins, context.overall)
    else:
        schedules = dict.fromkeys(origins, np.sum(list(sectors.values()), axis=0))

    patterns = {origin: _repaid_share(repaid, settings.smooth_pattern) for origin, repaid in schedules.items()}
    cells = list(zip(book.origin.tolist(), ages.tolist(), strict=True))
    developed = np.array([patterns[origin][age - 1] for origin, age in cells])
    remaining_life = np.array([average_life(schedules[origin], age) for origin, age in cells])
    return Emergence(developed, remaining_life, sectors)


def _by_origin(
    written: SectorPar, sectors: Mapping[str, Floats], origins: list[int], outcome: Outcome
) -> dict[int, Floats]:
    """The par that each origin repays in each year of its life."""
    missing = np.setdiff1d(origins, written.origin[written.par > 0])
    if len(missing):
        raise InputError(f"{written.table.name} has no par for origin {listing(missing)}. Add it.")
    unwritten = [sector for sector in sectors if sector not in written.sector]
    if unwritten:
        outcome.note(f"{written.table.name} has no par in sector {listing(unwritten)}, so its schedule is not used.")
    repaid = np.array(list(sectors.values()))
    schedules = {}
    for origin in origins:
        own = written.take(written.origin == origin)
        par = dict(zip(own.sector, own.par, strict=True))
        schedules[origin] = mixed_schedule(np.array([par.get(sector, 0.0) for sector in sectors]), repaid)
    return schedules


def _repaid_share(repaid: Floats, smooth: bool) -> Floats:
    pattern = smoothed(repaid_share(repaid)) if smooth else repaid_share(repaid)
    if pattern is None:
        raise InputError("smooth_pattern needs two or more years in which par is partly repaid. Turn it off.")
    return pattern
