"""The triangles of a claim extract: sums of a measure over claims, by segment and layer."""

from dataclasses import replace

import numpy as np

from reservecli.core.arrays import Floats, Ints
from reservecli.core.triangles.calendar import valuation_name
from reservecli.core.triangles.triangle import Triangle
from reservecli.errors import InputError, listing
from reservecli.inputs import limits, names
from reservecli.inputs.cells.columns import compact
from reservecli.inputs.measures.amounts import claims_text
from reservecli.inputs.measures.claims import Claims
from reservecli.inputs.measures.columns import with_measures
from reservecli.inputs.measures.cutting import Movements, movements
from reservecli.inputs.settings import MONTHS_IN, DataSettings
from reservecli.inputs.table import Table
from reservecli.inputs.triangles import doubts
from reservecli.inputs.triangles.book import Book, describe_reading, summary, verdict
from reservecli.inputs.triangles.building import Draft, make_triangle, running_totals
from reservecli.inputs.triangles.exposure import ExposureColumn, ExposureTable, check_stub_exposure
from reservecli.inputs.triangles.survey import value_column
from reservecli.results import Key

_COARSER = "Split it by fewer columns, or regroup it with data.origin_grain and data.development_grain."


def read_claim_book(claims: Claims, data: DataSettings, exposures: Table | None, *, finer: bool) -> Book:
    """Every layer of a segment has all its origins and its exposure, even where it has no claims."""
    observed = claims.selection.observed
    measure = _measure(claims, data)
    sums = _Sums(claims, data, movements(claims, measure))
    exposure = _exposure(claims, data, exposures)
    cautions = [*claims.cautions, *claims.warnings(measure), *(exposures.warnings if exposures else ())]
    cautions = list(dict.fromkeys([*cautions, *_currencies(claims, data), *_late_start(claims, data)]))
    drafts: dict[Key, Draft] = {}
    for segment, key in enumerate(claims.keys):
        exposed = None
        if isinstance(exposure, ExposureTable):
            exposed = exposure.origins(key, claims.origin_months, int(claims.starts[0]))
        starts = sums.origins(segment, exposed)
        whole = Draft(replace(sums.triangle(segment, 0, starts, sums.dates), earned_only=data.earned_only))
        if isinstance(exposure, ExposureTable):
            exposure.attach(whole, key)
        elif exposure:
            exposure.attach(whole, claims.selection.rows[claims.segment == segment])
            check_stub_exposure(whole)
        assert whole.triangle
        for place, layer in enumerate([layer.name for layer in claims.layers] or [None]):
            finest = sums.triangle(segment, place, starts, sums.finest) if finer and sums.has_finer else None
            triangle = replace(
                whole.triangle,
                values=sums.triangle(segment, place, starts, sums.dates).values,
                finer=finest,
                measure=names.measure_of(measure),
            )
            own = key if layer is None else (*key, layer)
            drafts[own] = Draft(triangle, [*whole.errors], [*cautions, *whole.warnings])
    triangles = [draft.triangle for draft in drafts.values() if draft.triangle]
    reading = describe_reading(observed, data, triangles, exposure.reading if exposure else None)
    definition = claims.definitions.spelled_out(measure)
    reading["value"] = f"'{measure}' = {definition}, for {claims_text(len(claims))}"
    if claims.layers:
        reading["value"] += f" in the layers {listing(layer.name for layer in claims.layers)}"
    return Book(
        data.segment_columns,
        {key: verdict(draft) for key, draft in drafts.items()},
        (summary(reading), *observed.table.notes, *observed.notes, *(exposures.notes if exposures else ())),
        {key: tuple(draft.warnings) for key, draft in drafts.items() if draft.warnings},
        measure,
        reading,
        drafts,
        cautions=tuple(cautions),
        alerts=tuple(observed.alerts),
        valuation=claims.valuation,
        transactions=True,
        claims=claims,
    )


def _measure(claims: Claims, data: DataSettings) -> str:
    if data.value:
        return data.value
    if len(data.measures) == 1:
        return next(iter(data.measures))
    if data.measures:
        raise InputError(f"Name the measure to use with --value (data.value). It could be: {listing(data.measures)}.")
    return value_column(claims.history.table, data, claims.history.roles)


def _exposure(claims: Claims, data: DataSettings, exposures: Table | None) -> ExposureTable | ExposureColumn | None:
    if exposures is not None:
        return ExposureTable(exposures, data, claims.origin_months)
    if not data.exposure:
        return None
    observed = claims.selection.observed
    return ExposureColumn(replace(observed, table=with_measures(observed.table, data.sums, data.exposure)), data)


def _currencies(claims: Claims, data: DataSettings) -> list[str]:
    latest = replace(claims.selection.observed, table=claims.table, incremental=True, warnings=[])
    doubts.warn_of_currencies(latest, data)
    return latest.warnings


def _late_start(claims: Claims, data: DataSettings) -> list[str]:
    """An extract that begins long after its first accidents has lost their early payments."""
    history = claims.history
    first = int(history.dates.moments.min(where=claims.selection.counted, initial=claims.valuation))
    if history.valued or np.count_nonzero(claims.starts + max(claims.origin_months, 12) < first) < 2:
        return []
    return [
        f"The transactions begin at {valuation_name(first)}, well after the first origins do, and those before are "
        "taken as zero. If there were any, leave those origins out with data.where."
    ]


class _Sums:
    """A measure's totals by segment, layer, origin and valuation date."""

    def __init__(self, claims: Claims, data: DataSettings, moved: list[Movements]) -> None:
        self._claims = claims
        self.finest, self.dates = _valuations(claims, data)
        self.has_finer = len(self.finest) > len(self.dates)
        self._pairs, pair = compact(claims.segment * len(claims.starts) + claims.origin)
        shape = (max(len(claims.layers), 1), len(self._pairs), len(self.finest))
        size = int(np.prod(shape))
        limits.within(size, limits.MOST_BOOK_CELLS, claims.table.name, "cells in all its triangles", _COARSER)
        column = np.searchsorted(self.finest, np.arange(claims.valuation + 1))
        increments = np.zeros(size)
        for some in moved:
            rows = np.asarray(some.layer, dtype=np.int64) * shape[1] + pair[some.claim]
            increments += np.bincount(rows * shape[2] + column[some.moment], some.amount, size)
        totals = running_totals(increments.reshape(-1, shape[2]))
        self._totals: Floats = totals.round(6).reshape(shape) + 0.0

    def _own(self, segment: int) -> slice:
        count = len(self._claims.starts)
        return slice(*np.searchsorted(self._pairs, [segment * count, (segment + 1) * count]).tolist())

    def _starts(self, segment: int) -> Ints:
        return self._claims.starts[self._pairs[self._own(segment)] % len(self._claims.starts)]

    def origins(self, segment: int, exposed: Ints | None) -> Ints:
        """Those with claims, and the later ones with exposure."""
        own = self._starts(segment)
        if exposed is None:
            return own
        return np.union1d(own, exposed[(exposed > own[0]) & (exposed < self._claims.valuation)])

    def triangle(self, segment: int, layer: int, starts: Ints, dates: Ints) -> Triangle:
        by_date = np.zeros((len(starts), len(dates)))
        totals = self._totals[layer, self._own(segment)]
        by_date[np.searchsorted(starts, self._starts(segment))] = totals[:, np.searchsorted(self.finest, dates)]
        elapsed = dates - starts[:, None]
        ages = np.unique(elapsed[elapsed > 0])
        what = f"A triangle of {len(starts):,} origins by {len(ages):,} ages in {self._claims.table.name}"
        limits.within(len(starts) * len(ages), limits.MOST_TRIANGLE_CELLS, what, "cells", _COARSER)
        values = np.full((len(starts), len(ages)), np.nan)
        rows, columns = np.nonzero(elapsed > 0)
        values[rows, np.searchsorted(ages, elapsed[rows, columns])] = by_date[rows, columns]
        return make_triangle(values, starts, ages, self._claims.origin_months)


def _valuations(claims: Claims, data: DataSettings) -> tuple[Ints, Ints]:
    """The dates of the finest triangles, and those among them of the triangles that were asked for."""
    observed, cut = claims.selection.observed, claims.valuation
    if observed.transactions:
        at_quarter_end = not ((cut - claims.starts) % 3).any()
        step = observed.step
        finest_step = min(step, max(3 if at_quarter_end else 1, observed.recorded))
        finest = np.arange(cut, claims.starts[0], -finest_step)[::-1]
    else:
        step = MONTHS_IN.get(data.development_grain or "", 1)
        finest = compact(claims.history.step_moment)[0]
        finest = finest[(finest > claims.starts[0]) & (finest <= cut)]
    return finest, finest[(cut - finest) % step == 0]
