"""Each segment's claims, from the extract behind its triangles."""

from collections.abc import Sequence

import numpy as np

from reservecli.analyses.base import Context
from reservecli.analyses.ledger.pieces import Columns, Pieces
from reservecli.analyses.ledger.settings import LedgerSettings
from reservecli.core.arrays import Floats, Ints
from reservecli.core.ledger.treaties import Slice
from reservecli.core.triangles.triangle import Triangle
from reservecli.errors import InputError, SegmentError, suggestion
from reservecli.inputs.cells.columns import compact
from reservecli.inputs.measures.claims import Claims
from reservecli.inputs.measures.layers import Band, Layer
from reservecli.inputs.settings import DataSettings
from reservecli.results import Key

_UNCUT = Layer("", "base")
_NO_WHERE_LAYER = -1


class ClaimPieces:
    def __init__(self, context: Context[LedgerSettings], to: Sequence[str], columns: Columns) -> None:
        _require_claims(context.settings, columns)
        book = context.reader.triangles(columns.paid)
        assert book.claims is not None
        self.claims = claims = book.claims
        self.paid = book.value
        self.incurred = (columns.incurred and columns.incurred.value) or self.paid
        self.units, self.unit = _units(claims, to)
        order = np.argsort(claims.segment, kind="stable")
        ends = np.cumsum(np.bincount(claims.segment, minlength=len(claims.keys)))
        self._members = dict(zip(claims.keys, np.split(order, ends[:-1]), strict=True))
        self._moment: int | None = None
        self._bands: dict[str, Band] = {}

    def of(self, key: Key, triangle: Triangle) -> Pieces:
        """A layer has all the units of its segment, so that its IBNR has somewhere to go before it has claims."""
        claims = self.claims
        members = self._members[key[: len(claims.by)]]
        present = np.flatnonzero(np.bincount(self.unit[members]))
        layer = next((one for one in claims.layers if one.name == key[-1]), _UNCUT)
        taken_by = claims.layers.index(layer) if layer.kind == "where" else _NO_WHERE_LAYER
        members = members[claims.taken_by[members] == taken_by]
        lost = ~np.isin(claims.starts, triangle.starts)[claims.origin[members]]
        if lost.any():
            raise SegmentError(f"Claim {claims.name(int(members[lost][0]))} is of an origin that has no ultimate.")

        def part(top: Floats, floor: Floats) -> Slice:
            return Slice(top[members], floor[members] if layer.kind == "higher" else None)

        def at(moment: int) -> tuple[Slice, Slice]:
            band = self._at(moment)[layer.name]
            paid, incurred = part(band.paid_top, band.paid_floor), part(band.incurred_top, band.incurred_floor)
            if self._is_between_snapshots(moment):
                return Slice(paid.top * np.nan), Slice(incurred.top * np.nan)
            return paid, incurred

        unit = np.searchsorted(present, np.arange(len(self.units)))[self.unit[members]]
        origin = np.searchsorted(triangle.starts, claims.starts)[claims.origin[members]]
        return Pieces([self.units[place] for place in present], unit, origin, at, layer.floor)

    def _is_between_snapshots(self, moment: int) -> bool:
        claims = self.claims
        return not claims.selection.observed.transactions and moment not in claims.history.step_moment

    def _at(self, moment: int) -> dict[str, Band]:
        """Only one date is kept, so take all segments at one date before the next."""
        if moment != self._moment:
            self._moment = moment
            if self.claims.layers:
                self._bands = self.claims.bands(self.paid, self.incurred, moment)
            else:
                paid, incurred = (self.claims.value(measure, moment) for measure in (self.paid, self.incurred))
                nothing = np.zeros(len(paid))
                self._bands = {_UNCUT.name: Band(nothing, paid, nothing, incurred)}
        return self._bands


def share_claims(columns: Columns) -> bool:
    """Whether paid and incurred are two measures of one extract."""
    apart = {"value", "exposure", "exposure_table", "exposure_rule"}
    paid, incurred = columns.paid, columns.incurred or columns.paid
    return bool(paid.claim) and all(
        getattr(paid, name) == getattr(incurred, name) for name in DataSettings.model_fields if name not in apart
    )


def _require_claims(settings: LedgerSettings, columns: Columns) -> None:
    excess = next((treaty.name for treaty in settings.treaties if treaty.retention is not None), None)
    if excess and not columns.paid.claim:
        raise InputError(
            f"ledger.treaties: '{excess}' is an excess treaty, which applies to each claim, and the data has only "
            "triangles. Name the column of claims in data.claim, or give net amounts with ledger.net or net_from."
        )
    if excess and not (columns.incurred and share_claims(columns)):
        raise InputError(
            f"ledger.treaties: '{excess}' is an excess treaty, which needs each claim's incurred amount. Give "
            f"{settings.source} `incurred`, as a measure of the same extract."
        )


def _units(claims: Claims, to: Sequence[str]) -> tuple[list[Key], Ints]:
    """The units that have claims, and each claim's place among them."""
    units: list[Key] = [()]
    unit = np.zeros(len(claims), dtype=np.int64)
    for name in to:
        table = claims.table
        if not table.has(name):
            raise InputError(
                f"ledger.allocate.to: {table.name} has no column '{name}'. {suggestion(name, table.columns)}"
            )
        texts, places = claims.column(name)
        if "" in texts:
            claim = int(np.argmax(places == texts.index("")))
            problem = (
                f"it is blank in the latest row of claim {claims.name(claim)}, so the claim is in no unit. Fill it in."
            )
            raise table.error(claim, name, problem)
        pairs, codes = compact(unit * len(texts) + places)
        units = [(*units[pair // len(texts)], texts[pair % len(texts)]) for pair in pairs.tolist()]
        unit = codes.astype(np.int64)
    return units, unit
