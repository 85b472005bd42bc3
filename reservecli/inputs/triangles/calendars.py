"""Segments whose origins are numbered need not share a calendar, so each calendar is read on its own."""

from dataclasses import replace

import numpy as np

from reservecli.core.arrays import Ints
from reservecli.errors import InputError, SegmentError
from reservecli.inputs.cells.dates import Period
from reservecli.inputs.settings import DataSettings
from reservecli.inputs.table import Table, natural_order
from reservecli.inputs.triangles.book import Book, read_book
from reservecli.inputs.triangles.building import Draft
from reservecli.inputs.triangles.observations import observe
from reservecli.inputs.triangles.survey import find_roles
from reservecli.results import Key

Segments = dict[Key, Ints]


def read_calendars(table: Table, data: DataSettings, exposures: Table | None, *, finer: bool) -> Book:
    calendars = _calendars(table, data)
    if len(calendars) < 2:
        return read_book(table, data, exposures, finer=finer)
    books = []
    failures: dict[Key, InputError] = {}
    for segments in calendars:
        try:
            books.append(read_book(_rows_of(table, segments), data, exposures, finer=finer))
        except InputError as error:
            failures |= dict.fromkeys(segments, error)
    if not books:
        raise next(iter(failures.values()))
    return _merged(books, failures)


def _rows_of(table: Table, segments: Segments) -> Table:
    return table.take(np.sort(np.concatenate(list(segments.values()))))


def _calendars(table: Table, data: DataSettings) -> list[Segments]:
    """The segments that have dates for origins, and then the numbered ones by their last diagonal."""
    origin = find_roles(table, data).origin if data.by else None
    if origin is None:
        return []
    periods, codes = table.read_periods(origin)
    numbered = np.array([isinstance(period, Period) and period.numbered for period in periods])
    if not numbered.any():
        return []
    segments = table.group_rows(data.by)
    if not all(map(all, segments)):
        return []  # A row that is in no segment is refused when the table is read as a whole.
    counted = {key: rows for key, rows in segments.items() if numbered[codes[rows]].mean() > 0.5}
    dated = {key: rows for key, rows in segments.items() if key not in counted}
    calendars = [dated, *_by_last_diagonal(table, data, counted)]
    return [calendar for calendar in calendars if calendar]


def _by_last_diagonal(table: Table, data: DataSettings, segments: Segments) -> list[Segments]:
    if len(segments) < 2 or data.as_of:
        return [segments]
    observed = observe(_rows_of(table, segments), data)
    # Calendar periods, or a segment that adds up the others, show that there is one calendar after all.
    if not observed.aged or observed.totals is not None:
        return [segments]
    moving = observed.placed & (np.abs(observed.amounts) > 0)
    ends = {
        key: int(observed.moments[rows].max(where=moving[rows], initial=0))
        for key, rows in observed.table.group_rows(data.by).items()
    }
    latest = max(ends.values())
    calendars: dict[int, Segments] = {}
    for key, rows in segments.items():
        calendars.setdefault(ends.get(key) or latest, {})[key] = rows
    return [calendars[end] for end in sorted(calendars, reverse=True)]


def _merged(books: list[Book], failures: dict[Key, InputError]) -> Book:
    segments = {key: segment for book in books for key, segment in book.segments.items()}
    segments |= {key: SegmentError(str(error)) for key, error in failures.items()}
    drafts = {key: draft for book in books for key, draft in book.drafts.items()}
    drafts |= {key: Draft(errors=[str(error)]) for key, error in failures.items()}
    order = sorted(segments, key=natural_order)
    first, *others = books
    apart = (
        "Numbered origins need not share a calendar, so each segment is valued at its own last diagonal. If they do "
        "share one, give its last period with --as-of."
    )
    notes = [*first.notes, *(note for book in others for note in book.notes[1:]), apart]
    return replace(
        first,
        segments={key: segments[key] for key in order},
        drafts={key: drafts[key] for key in order},
        notes=tuple(dict.fromkeys(notes)),
        warnings={key: texts for book in books for key, texts in book.warnings.items()},
        cautions=tuple(text for text in first.cautions if all(text in book.cautions for book in others)),
        alerts=tuple(dict.fromkeys(alert for book in books for alert in book.alerts)),
    )
