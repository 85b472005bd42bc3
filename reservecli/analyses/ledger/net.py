"""What is ceded where there are no treaties to apply, only net columns or an analysis of the net triangles."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reservecli.analyses.estimate import Estimate
from reservecli.analyses.handover import Handover
from reservecli.analyses.ledger.account import Account
from reservecli.analyses.ledger.pieces import Columns, Pieces, UnitTriangles, columns_of, of_triangles, paid_only
from reservecli.analyses.ledger.settings import NetColumns
from reservecli.core.arrays import Floats
from reservecli.core.ledger.balances import Balances
from reservecli.core.ledger.cents import rounded, to_cents
from reservecli.core.ledger.treaties import Slice, ceded_ibnr, ceded_ratio
from reservecli.core.triangles.triangle import Triangle
from reservecli.errors import EmptySegmentError, InputError, SegmentError, listing
from reservecli.results import Key


@dataclass(frozen=True)
class Net:
    """One segment's net amounts."""

    pieces: Pieces
    reserve: Floats | None = None
    """By origin in cents, if an analysis gives it."""
    warnings: Sequence[str] = ()

    def ceded_ibnr(self, ibnr: Floats, gross: Balances, ceded: Balances) -> Floats:
        """By origin. It makes the net reserve the one that is given, or else follows the case reserves."""
        if self.reserve is not None:
            return gross.case_reserve + ibnr - self.reserve - ceded.case_reserve
        whole, part = gross.total(), ceded.total()
        share = ceded_ratio(float(whole.paid), float(whole.ultimate), part.paid, part.ultimate)
        shares = np.full((1, len(ibnr)), 0.0 if share is None else share)
        return rounded(ceded_ibnr(ibnr, shares, gross.case_reserve, ceded.case_reserve)[0])

    def doubts(self, account: Account) -> list[str]:
        negative = (account.ceded.reserve.sum(axis=0) < 0) & (account.gross.reserve.sum(axis=0) >= 0)
        if not negative.any():
            return list(self.warnings)
        return [
            *self.warnings,
            f"The net reserve is above the gross for {listing(np.array(account.labels)[negative])}, so the ceded "
            "reserve is negative there. Check the net amounts, and any selection made on them.",
        ]


class NetAmounts:
    def __init__(self, gross: Handover, to: Sequence[str], columns: Columns) -> None:
        """`columns` are those of the gross amounts."""
        context, settings = gross.context, gross.context.settings
        self.gross = gross
        self.source = Handover(context, settings.net_from, gross.needs) if settings.net_from else None
        self.by_unit: UnitTriangles | None = None
        if self.source is None:
            self.by_unit = UnitTriangles(context, gross.by, to, _net_columns(settings.net, gross.name, columns))
        elif to:
            self.by_unit = UnitTriangles(context, gross.by, to, columns_of(context, self.source.name))

    def of(self, key: Key, gross: Estimate, gross_pieces: Pieces) -> Net:
        assert gross.triangle
        starts = gross.triangle.starts
        estimate = self._estimate(key, gross.triangle)
        if self.by_unit:
            pairs = self.by_unit.of(key)
        else:
            pairs = {(): (estimate.triangle, estimate.incurred or estimate.triangle) if estimate else (None, None)}
        if not pairs:
            raise SegmentError("The data has no net amounts for it.")
        pieces = of_triangles(pairs, starts)
        warnings = []
        if gross.incurred is None:
            pieces = paid_only(pieces)
        elif self.source and estimate and estimate.incurred is None:
            pieces = _keeping_all_case(pieces, gross_pieces, len(starts))
            warnings.append(f"{self.source.name} has no case reserves, so all that is ceded is shown as IBNR.")
        if self.source is None:
            return Net(pieces)
        reserve = np.zeros(len(starts))
        if estimate and estimate.triangle and estimate.ultimate is not None:
            reserve = to_cents(estimate.ultimate - estimate.triangle.latest)
        if np.isnan(reserve).any():
            raise SegmentError(
                f"{self.source.name} has no ultimate for {gross.triangle.name_origins(np.isnan(reserve))}."
            )
        return Net(pieces, reserve, warnings)

    def _estimate(self, key: Key, gross: Triangle) -> Estimate | None:
        """None too if nothing is retained."""
        if self.source is None:
            return None
        try:
            net = self.source.segment(key, self.gross.by)
        except EmptySegmentError:
            return None
        if net.triangle is None or net.triangle.origins != gross.origins:
            raise SegmentError(f"{self.source.name} and {self.gross.name} differ in their origins. Make them agree.")
        return net


def _net_columns(net: NetColumns, source: str, gross: Columns) -> Columns:
    paid = gross.paid.model_copy(update={"value": net.paid})
    if gross.incurred is None:
        if net.incurred:
            raise InputError(f"ledger.net.incurred needs gross incurred amounts too. Give {source} those.")
        return Columns(paid, None)
    if net.incurred is None:
        raise InputError(f"ledger.net needs `incurred` too, since {source} has case reserves.")
    return Columns(paid, gross.incurred.model_copy(update={"value": net.incurred}))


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
