"""The exposure of each unit, where the data has it, and the gaps in it that would leave a reserve unbooked."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from reservecli.analyses.base import Context
from reservecli.analyses.ledger.pieces import Columns, UnitTriangles
from reservecli.analyses.ledger.settings import LedgerSettings
from reservecli.core.arrays import Floats
from reservecli.core.triangles.calendar import valuation_name
from reservecli.core.triangles.triangle import Triangle
from reservecli.errors import SegmentError, listing
from reservecli.inputs.settings import Condition, DataSettings
from reservecli.inputs.table import simplify
from reservecli.inputs.triangles.building import Draft
from reservecli.inputs.triangles.exposure import ExposureTable
from reservecli.results import Key, segment_name


class UnitExposure:
    def __init__(
        self, context: Context[LedgerSettings], by: Sequence[str], to: Sequence[str], data: DataSettings, months: int
    ) -> None:
        """`months` is the length of the origin periods."""
        self._data = data
        self._to = to
        self._by_segment: ExposureTable | None = None
        self._table: ExposureTable | None = None
        self._beside: UnitTriangles | None = None
        self._units: dict[Key, list[Key]] = {}
        self._width = len(data.by)  # A layer, which comes last in a key, shares its segment's exposure.
        if data.exposure_table:
            table = context.reader.table(data.exposure_table, "data.exposure_table")
            self._by_segment = ExposureTable(table, data, months)
            if to and all(table.has(column) or table.has(data.columns.get(column, column)) for column in to):
                self._table = ExposureTable(table, data.model_copy(update={"by": [*data.by, *to]}), months)
                for key in self._table.groups:
                    self._units.setdefault(key[: self._width], []).append(key[self._width :])
        elif to and data.exposure:
            self._beside = UnitTriangles(context, by, to, Columns(data, None))

    @property
    def known(self) -> bool:
        return bool(self._table or self._beside)

    def of(self, key: Key, triangle: Triangle) -> dict[Key, Floats]:
        """By unit, for the triangle's origins. NaN where none is given."""
        own: dict[Key, Triangle | None] = {}
        if self._beside:
            own = {unit: paid for unit, (paid, _) in self._beside.of(key).items()}
        elif self._table:
            for unit in self._units.get(key[: self._width], []):
                draft = Draft(replace(triangle, exposure=None))
                self._table.attach(draft, key[: self._width] + unit)
                if draft.errors:
                    raise SegmentError(" ".join(draft.errors))
                own[unit] = draft.triangle
        exposures = {}
        for unit, exposed in own.items():
            if exposed and exposed.exposure is not None:
                by_start = dict(zip(exposed.starts.tolist(), exposed.exposure.tolist(), strict=True))
                exposures[unit] = np.array([by_start.get(start, np.nan) for start in triangle.starts.tolist()])
        return exposures

    def doubts(self, booked: Sequence[Mapping[str, str]], valuation: int) -> list[str]:
        """`booked` has the columns and values of each segment that has a reserve or a failure to show."""
        by = list(map(simplify, self._data.by))
        segments = {tuple(segment.get(column, "") for column in by) for segment in booked}
        return [*self._without_claims(segments, valuation), *self._stopping_short(segments, valuation)]

    def _without_claims(self, segments: set[Key], valuation: int) -> list[str]:
        """A new line earns premium, and so has IBNR, before its first claim is reported."""
        table = self._by_segment
        if table is None:
            return []
        names = [
            f"({segment_name(self._data.by, key)})"
            for key, rows in table.groups.items()
            if key not in segments
            and not self._is_left_out(key)
            and ((table.values[rows] > 0) & (table.starts[rows] < valuation)).any()
        ]
        if not names:
            return []
        return [
            f"{table.table.name} has exposure for {listing(names)} and the data has no claims there, so no IBNR is "
            "booked for it. Check the spelling, book it with `add`, or leave it out with data.exposure_table.where."
        ]

    def _is_left_out(self, key: Key) -> bool:
        """Whether data.where leaves the segment out on purpose."""
        values = dict(zip(map(simplify, self._data.by), key, strict=True))
        for column, wanted in self._data.where.items():
            value = values.get(simplify(column))
            if value is None:
                continue
            if not isinstance(wanted, Condition):
                if value not in wanted:
                    return True
            elif wanted.changed("min", "max") or value.casefold() in map(str.casefold, wanted.other_than):
                return True
        return False

    def _stopping_short(self, segments: set[Key], valuation: int) -> list[str]:
        """The other units' rows hide the gap from the segment, whose exposure is then too low.

        A unit that stopped over a year ago is taken to have closed.
        """
        table = self._table
        if table is None or table.daily:
            return []
        names = []
        for key, rows in table.groups.items():
            earlier = rows[table.starts[rows] < valuation]
            if key[: self._width] not in segments or not len(earlier):
                continue
            last = earlier[table.starts[earlier].argmax()]
            missing_months = valuation - (table.starts[last] + table.months)
            if 0 < missing_months <= 12 and table.values[last] > 0:
                names.append(f"({segment_name([*self._data.by, *self._to], key)})")
        if not names:
            return []
        return [
            f"The exposure in {table.table.name} stops before {valuation_name(valuation)} for {listing(names)}, so "
            "IBNR may be too low. Add the rows, with 0 if nothing was earned."
        ]
