"""The reserve that other analyses get when they take the ledger."""

from collections.abc import Sequence

from reservecli.analyses.base import Context
from reservecli.analyses.estimate import Booked, Dependence, Estimate, in_common
from reservecli.analyses.handover import Handover, Needs
from reservecli.analyses.ledger.account import Account
from reservecli.analyses.ledger.settings import LOSS, HandedOn, LedgerSettings
from reservecli.core.arrays import Floats, ratio
from reservecli.core.finance.cash_flows import CashFlows, add_cash_flows
from reservecli.core.ledger.balances import Balances
from reservecli.errors import SegmentError
from reservecli.inputs.settings import LAYER
from reservecli.inputs.table import simplify
from reservecli.results import Key


def handed_on(
    context: Context[LedgerSettings], by: Sequence[str], key: Key, accounts: Sequence[Account], valuation: int
) -> Estimate:
    """Nominal, with the timing and the range of the gross reserve scaled to it."""
    choice = context.settings.hands_on
    amounts = [_by_origin(account, choice) for account in accounts]
    reserve = sum(float(one.sum()) for one in amounts)
    parts = [account.estimate for account in accounts]
    gross = parts[0] if len(parts) == 1 else in_common(Estimate(sum(part.reserve for part in parts)), parts)
    paid = sum(float(_on_basis(account, choice).paid.sum()) for account in accounts)
    flows = [_cash_flows(account.estimate, amount) for account, amount in zip(accounts, amounts, strict=True)]
    timed = [one for one in flows if one]
    estimate = Estimate(
        reserve,
        cash_flows=add_cash_flows(timed) if timed and len(timed) == len(flows) else None,
        latest=paid / 100,
        measure="unpaid",
        valuation=valuation,
        covers=gross.covers,
        booked=Booked(_words(choice), gross),
    )
    risk = _risk(context, by, key, accounts)
    return estimate.with_range_of(risk) if risk else estimate


def dependence_of_range(context: Context[LedgerSettings]) -> Dependence | None:
    """How the segments were joined where their ranges came from, so that a taker does not make them independent."""
    settings = context.settings
    names = [settings.risk_from or settings.source]
    if settings.discount and not settings.risk_from:
        names += context.study[settings.discount].sources()
    joined = [context.upstream[name].dependence for name in names]
    return next(filter(None, joined), None)


def _words(choice: HandedOn) -> str:
    return f"the {choice.basis}, nominal loss reserve, {'with' if choice.ulae else 'without'} ULAE"


def _on_basis(account: Account, choice: HandedOn) -> Balances:
    return account.gross - account.ceded if choice.basis == "net" else account.gross


def _by_origin(account: Account, choice: HandedOn) -> Floats:
    balances = _on_basis(account, choice).total(axis=0)
    return (balances.reserve + balances.ulae if choice.ulae else balances.reserve) / 100


def _cash_flows(gross: Estimate, reserve: Floats) -> CashFlows | None:
    """Each origin is paid as its gross reserve is, and at once if there is none."""
    if (flows := gross.cash_flows) is None:
        return None
    amounts = flows.amounts
    if len(amounts) != len(reserve):
        amounts, reserve = flows.total[None, :], reserve.sum(keepdims=True)
    scaled = amounts * ratio(reserve, amounts.sum(axis=1), 0.0)[:, None]
    scaled[:, 0] += reserve - scaled.sum(axis=1)
    return CashFlows(flows.period_months, scaled)


def _risk(
    context: Context[LedgerSettings], by: Sequence[str], key: Key, accounts: Sequence[Account]
) -> Estimate | None:
    """The gross range of the segment's first account."""
    if not accounts:
        return None
    settings = context.settings
    first = accounts[0]
    own = first.estimate
    if first.item != LOSS:
        return own
    if settings.risk_from:
        try:
            return _range_from(context, settings.risk_from, by, key)
        except SegmentError as error:
            first.warnings.append(f"risk_from gives no distribution. {error}")
            return None
    if own.distribution or settings.discount is None:
        return own
    discount = context.upstream[settings.discount]
    return discount.matching(by, key).nominal if set(map(simplify, discount.by)) == set(map(simplify, by)) else own


def _range_from(context: Context[LedgerSettings], name: str, by: Sequence[str], key: Key) -> Estimate:
    """A layer may take the range of its segment's whole claims."""
    whole_claims = by[-1:] == (LAYER,) and LAYER not in context.upstream[name].by
    width = len(by) - 1 if whole_claims else len(by)
    like = context.upstream[context.settings.source].matching(by[:width], key[:width])
    return Handover(context, name, Needs(like=like, spread=True)).segment(key[:width], by[:width], key)
