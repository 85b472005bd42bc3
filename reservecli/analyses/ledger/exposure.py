"""The exposure of each unit, where the data has it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reservecli.analyses.base import Context
from reservecli.analyses.ledger.pieces import Columns, UnitTriangles
from reservecli.analyses.ledger.settings import LedgerSettings
from reservecli.core.arrays import Floats
from reservecli.core.triangles.triangle import Triangle
from reservecli.errors import SegmentError
from reservecli.inputs.settings import DataSettings
from reservecli.inputs.triangles.building import Draft
from reservecli.inputs.triangles.exposure import ExposureTable
from reservecli.results import Key


class UnitExposure:
    def __init__(
        self, context: Context[LedgerSettings], by: Sequence[str], to: Sequence[str], data: DataSettings, months: int
    ) -> None:
        """`months` is the length of the origin periods."""
        self._table: ExposureTable | None = None
        self._beside: UnitTriangles | None = None
        self._units: dict[Key, list[Key]] = {}
        self._width = len(data.by)  # A layer, which comes last in a key, shares its segment's exposure.
        if to and data.exposure_table:
            table = context.reader.table(data.exposure_table, "data.exposure_table")
            if all(table.has(column) or table.has(data.columns.get(column, column)) for column in to):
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
