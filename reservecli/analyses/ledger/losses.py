"""Each segment's loss reserve, gross and ceded, by unit and origin."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from reservecli.analyses.base import Context
from reservecli.analyses.estimate import Estimate
from reservecli.analyses.handover import Handover, Needs
from reservecli.analyses.ledger.account import Account, Cessions, Years
from reservecli.analyses.ledger.claims import ClaimPieces, share_claims
from reservecli.analyses.ledger.cover import Cover
from reservecli.analyses.ledger.exposure import UnitExposure
from reservecli.analyses.ledger.pieces import Columns, Pieces, UnitTriangles, columns_of, of_triangles, to_date
from reservecli.analyses.ledger.settings import LOSS, LedgerSettings
from reservecli.core.arrays import Bools, Floats
from reservecli.core.ledger.balances import Balances, allocate_ibnr
from reservecli.core.ledger.cents import rounded, to_cents
from reservecli.core.ledger.treaties import Programme, Slice, ceded_ibnr, ceded_ratio
from reservecli.core.triangles.triangle import Triangle
from reservecli.errors import EmptySegmentError, InputError, SegmentError
from reservecli.inputs.table import natural_order
from reservecli.results import Key, segment_name

_ALL = "all"
"""The one treaty, where only net amounts are known."""

Past = Callable[[int], tuple[Balances, Balances]]
"""Gross and ceded paid and case reserves by origin at an earlier moment, from today's data."""


@dataclass(frozen=True)
class _Segment:
    """What a segment's account is worked from."""

    triangle: Triangle
    units: Sequence[Key]
    gross: Pieces
    net: Pieces | None
    programme: Programme

    def grid(self, pieces: Pieces, amounts: Floats) -> Floats:
        return pieces.grid(amounts, self.units, len(self.triangle.origins))

    def to_date(self, moment: int) -> tuple[Balances, Balances]:
        """Gross as units by origins, and ceded as treaties by units by origins, with no IBNR."""
        slices = self.gross.at(moment)
        gross = [to_cents(self.grid(self.gross, one.gross)) for one in slices]
        if self.net:
            net = [to_cents(self.grid(self.net, one.gross)) for one in self.net.at(moment)]
            ceded = [(whole - kept)[None] for whole, kept in zip(gross, net, strict=True)]
        else:
            ceded = [self._by_treaty(one) for one in slices]
        return _without_ibnr(*gross), _without_ibnr(*ceded)

    def _by_treaty(self, amounts: Slice) -> Floats:
        grids = np.zeros((len(self.programme.treaties), len(self.units), len(self.triangle.origins)))
        for place, ceded in enumerate(self.programme.ceded(amounts, self.gross.origin)):
            grids[place] = to_cents(self.grid(self.gross, ceded))
        return grids

    def past(self, moment: int) -> tuple[Balances, Balances]:
        gross, ceded = self.to_date(moment)
        return gross.total(axis=0), ceded.total(axis=0).total(axis=0)


def _without_ibnr(paid: Floats, incurred: Floats) -> Balances:
    return Balances.of_losses(paid, incurred - paid, np.zeros(paid.shape))


class Losses:
    """Keeps what the segments share."""

    def __init__(self, context: Context[LedgerSettings], to: Sequence[str], latest: Triangle, years: Years) -> None:
        """`latest` is any of the source's triangles that has the ledger's valuation."""
        self.context = context
        self.settings = settings = context.settings
        self.to = to
        self.valuation = latest.valuation
        self.source = Handover(context, settings.source, Needs(nominal=True, ultimates=True, booked_at=self.valuation))
        by = self.source.by
        self.columns = columns = columns_of(context, settings.source)
        self.cover = Cover(settings.treaties, by, self.source.keys, years.last_month)
        self.exposure = UnitExposure(context, by, to, columns.paid, latest.origin_months)
        self.claims: ClaimPieces | None = None
        self.by_unit: UnitTriangles | None = None
        if settings.has_excess or (to and share_claims(columns)):
            self.claims = ClaimPieces(context, to, columns)
        elif to:
            self.by_unit = UnitTriangles(context, by, to, columns)
        net = self._net_columns()
        self.net_by_unit = UnitTriangles(context, by, to, net) if net else None

    def _net_columns(self) -> Columns | None:
        settings, gross = self.settings, self.columns
        if settings.net_from:
            return columns_of(self.context, settings.net_from) if self.to else None
        if settings.net is None:
            return None
        paid = gross.paid.model_copy(update={"value": settings.net.paid})
        if gross.incurred is None:
            if settings.net.incurred:
                raise InputError(f"ledger.net.incurred needs gross incurred amounts too. Give {settings.source} those.")
            return Columns(paid, None)
        if settings.net.incurred is None:
            raise InputError(f"ledger.net needs `incurred` too, since {settings.source} has case reserves.")
        return Columns(paid, gross.incurred.model_copy(update={"value": settings.net.incurred}))

    def account(self, key: Key) -> tuple[Account, Past]:
        estimate = self.source.segment(key)
        triangle = estimate.triangle
        assert triangle
        assert estimate.ultimate is not None
        if (blank := ~np.isfinite(estimate.ultimate)).any():
            raise SegmentError(f"{self.source.name} has no ultimate for {triangle.name_origins(blank)}.")
        net_estimate = self._net_estimate(key, triangle)
        exposure = self.exposure.of(key, triangle)
        segment = self._segment(key, estimate, net_estimate, exposure)
        gross, by_treaty = segment.to_date(self.valuation)
        self._require_agreement(gross, estimate)

        ibnr = to_cents(estimate.ultimate - (estimate.incurred or triangle).latest)
        if self.settings.net_from:
            treaty_ibnr = self._ibnr_by_difference(gross, by_treaty, ibnr, net_estimate, triangle)
        else:
            cases = gross.case_reserve.sum(axis=0), by_treaty.case_reserve.sum(axis=1)
            treaty_ibnr = rounded(ceded_ibnr(ibnr, self._ibnr_shares(segment, gross, by_treaty), *cases))
        exposed = np.array([exposure.get(unit, np.full(len(ibnr), np.nan)) for unit in segment.units])
        keys = (self._key(key, segment, gross, exposed), exposed, gross.ultimate)
        ceded = by_treaty.total(axis=0)
        account = Account(
            self.source.name,
            LOSS,
            estimate,
            segment.units,
            triangle.origins,
            replace(gross, ibnr=allocate_ibnr(ibnr, gross.case_reserve, *keys)),
            replace(ceded, ibnr=allocate_ibnr(treaty_ibnr.sum(axis=0), ceded.case_reserve, *keys)),
            self._occupied(segment, exposed),
            self._cessions(segment, replace(by_treaty.total(axis=1), ibnr=treaty_ibnr)),
        )
        if segment.net:
            account.warnings += self._doubt_net(account, triangle, net_estimate)
        return account, segment.past

    def _net_estimate(self, key: Key, gross: Triangle) -> Estimate | None:
        """None too if nothing is retained."""
        if self.settings.net_from is None:
            return None
        try:
            net = Handover(self.context, self.settings.net_from, self.source.needs).segment(key, self.source.by)
        except EmptySegmentError:
            return None
        assert net.triangle
        if net.triangle.origins != gross.origins:
            raise SegmentError(
                f"{self.settings.net_from} and {self.source.name} differ in their origins. Make them agree."
            )
        return net

    def _segment(
        self, key: Key, estimate: Estimate, net_estimate: Estimate | None, exposure: Mapping[Key, Floats]
    ) -> _Segment:
        triangle = estimate.triangle
        assert triangle
        if self.claims:
            gross = self.claims.of(key, triangle)
        elif self.by_unit:
            gross = of_triangles(self.by_unit.of(key), triangle.starts)
        else:
            gross = of_triangles({(): (triangle, estimate.incurred or triangle)}, triangle.starts)
        net = None
        if self.net_by_unit:
            if not (pairs := self.net_by_unit.of(key)):
                raise SegmentError("The data has no net amounts for it.")
            net = of_triangles(pairs, triangle.starts)
        elif net_estimate:
            pair = (net_estimate.triangle, net_estimate.incurred or net_estimate.triangle)
            net = of_triangles({(): pair}, triangle.starts)
        elif self.settings.net_from:
            net = of_triangles({(): (None, None)}, triangle.starts)
        if estimate.incurred is None:
            gross, net = _paid_only(gross), net and _paid_only(net)
        elif net and net_estimate and net_estimate.incurred is None:
            net = _keeping_all_case(net, gross, len(triangle.origins))
        units = sorted({*gross.units, *(net.units if net else ()), *exposure}, key=natural_order)
        if not units and self.to:
            raise SegmentError(
                f"It has a reserve, but no claims or exposure in any {' and '.join(self.to)} to allocate it by. Add "
                "those columns to data.exposure_table."
            )
        return _Segment(triangle, units or [()], gross, net, self.cover.programme(key, triangle))

    def _require_agreement(self, gross: Balances, estimate: Estimate) -> None:
        """The ledger reads the data again, and must find the amounts that the reserve was measured from."""
        for name, triangle, cents in (
            ("paid", estimate.triangle, gross.paid),
            ("incurred", estimate.incurred, gross.ultimate),
        ):
            if triangle is None:
                continue
            ours = cents.sum(axis=0) / 100
            apart = ~np.isclose(ours, triangle.latest, rtol=1e-9, atol=0.01 * len(cents))
            if apart.any():
                first = int(apart.argmax())
                raise SegmentError(
                    f"Its claims or units have {ours[first]:,.2f} {name} for origin {triangle.origins[first]}, and "
                    f"{self.source.name} has {triangle.latest[first]:,.2f}. Bring every unit up to date."
                )

    def _ibnr_shares(self, segment: _Segment, gross: Balances, by_treaty: Balances) -> Floats:
        if segment.net is None:
            return segment.programme.ibnr_shares(*segment.gross.at(self.valuation), segment.gross.floor)
        whole, ceded = gross.total(), by_treaty.total(axis=2).total(axis=1)
        share = ceded_ratio(float(whole.paid), float(whole.ultimate), ceded.paid, ceded.ultimate)
        return np.full((1, len(segment.triangle.origins)), 0.0 if share is None else share[0])

    def _ibnr_by_difference(
        self, gross: Balances, by_treaty: Balances, ibnr: Floats, net: Estimate | None, triangle: Triangle
    ) -> Floats:
        """So that the net reserve is that of `net_from`."""
        net_reserve = np.zeros(len(ibnr))
        if net and net.ultimate is not None:
            net_reserve = to_cents(net.ultimate - to_date(net.triangle, self.valuation, triangle.starts))
            if np.isnan(net_reserve).any():
                raise SegmentError(f"{self.settings.net_from} has no ultimate for some of the origins.")
        ceded_reserve = gross.case_reserve.sum(axis=0) + ibnr - net_reserve
        return np.asarray(ceded_reserve - by_treaty.case_reserve.sum(axis=1))

    def _key(self, key: Key, segment: _Segment, gross: Balances, exposed: Floats) -> Floats:
        by = self.context.entry.settings_for(self.source.by, key).allocate.by
        if by != "exposure":
            return {"case_reserve": gross.case_reserve, "paid": gross.paid, "incurred": gross.ultimate}[by]
        if self.to and not self.exposure.known:
            raise InputError(
                f"ledger.allocate.by is exposure, but none is given by {' and '.join(self.to)}. Add that to "
                "data.exposure_table, or allocate by case_reserve, paid or incurred."
            )
        lacking = np.isnan(exposed) & (gross.ultimate != 0)
        if self.to and lacking.any():
            unit, origin = np.argwhere(lacking)[0]
            raise SegmentError(
                f"{segment_name(self.to, segment.units[unit])} has claims in {segment.triangle.origins[origin]} but no "
                "exposure to allocate by. Give it some, or 0, or change ledger.allocate.by."
            )
        return exposed

    def _occupied(self, segment: _Segment, exposed: Floats) -> Bools:
        if not self.to:
            return np.ones(exposed.shape, dtype=bool)
        if not self.claims:
            return exposed > 0
        return (exposed > 0) | (segment.grid(segment.gross, np.ones(len(segment.gross.unit))) > 0)

    def _cessions(self, segment: _Segment, amounts: Balances) -> Cessions:
        if segment.net:
            return Cessions([_ALL], np.ones(amounts.paid.shape, dtype=bool), amounts)
        return Cessions([treaty.name for treaty in self.settings.treaties], segment.programme.covers, amounts)

    def _doubt_net(self, account: Account, triangle: Triangle, net: Estimate | None) -> list[str]:
        doubts = []
        gross, ceded = account.gross.reserve.sum(axis=0), account.ceded.reserve.sum(axis=0)
        if (negative := (ceded < 0) & (gross >= 0)).any():
            doubts.append(
                f"The net reserve is above the gross for {triangle.name_origins(negative)}, so the ceded reserve is "
                "negative there. Check the net amounts, and any selection made on them."
            )
        if net and net.incurred is None and account.estimate.incurred:
            doubts.append(f"{self.settings.net_from} has no case reserves, so all that is ceded is shown as IBNR.")
        return doubts


def _paid_only(pieces: Pieces) -> Pieces:
    def at(moment: int) -> tuple[Slice, Slice]:
        paid, _ = pieces.at(moment)
        return paid, paid

    return replace(pieces, at=at)


def _keeping_all_case(net: Pieces, gross: Pieces, origins: int) -> Pieces:
    """Net amounts that have no case reserves of their own take the gross ones."""
    units = sorted({*net.units, *gross.units})

    def at(moment: int) -> tuple[Slice, Slice]:
        paid = net.grid(net.at(moment)[0].gross, units, origins).ravel()
        gross_paid, gross_incurred = gross.at(moment)
        case_reserve = gross.grid(gross_incurred.gross - gross_paid.gross, units, origins).ravel()
        return Slice(paid), Slice(paid + case_reserve)

    unit, origin = np.divmod(np.arange(len(units) * origins), origins)
    return Pieces(units, unit, origin, at)
