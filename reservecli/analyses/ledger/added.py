"""The reserves of other analyses, which get rows of their own and are not spread, ceded or discounted."""

from collections.abc import Sequence

import numpy as np

from reservecli.analyses.base import Context
from reservecli.analyses.estimate import Estimate, Upstream
from reservecli.analyses.handover import Handover, Needs
from reservecli.analyses.ledger.account import Account
from reservecli.analyses.ledger.pieces import columns_of
from reservecli.analyses.ledger.settings import LedgerSettings
from reservecli.core.ledger.balances import Balances, ceded_part
from reservecli.core.ledger.cents import to_cents
from reservecli.core.triangles.calendar import Origin, valuation_name
from reservecli.errors import EmptySegmentError, InputError, SegmentError
from reservecli.inputs.table import simplify
from reservecli.results import Key

_SAME_AMOUNTS = ("path", "sheet", "rows", "columns", "claim", "measures", "value")


def added_accounts(
    context: Context[LedgerSettings], name: str, by: Sequence[str], to: Sequence[str], valuation: int
) -> list[tuple[Key, Account | SegmentError]]:
    """One for each segment of the analysis, under a key that is blank in the columns that it lacks."""
    _refuse_the_same_claims(context, name)
    source = Handover(context, name, Needs(nominal=True, booked_at=valuation))
    accounts: list[tuple[Key, Account | SegmentError]] = []
    for own, estimate in source.upstream.segments.items():
        values = dict(zip(map(simplify, source.by), own, strict=True))
        key = tuple(values.get(simplify(column), "") for column in by)
        unit = tuple(values.get(simplify(column), "") for column in to)
        if isinstance(estimate, EmptySegmentError):
            continue
        if isinstance(estimate, SegmentError):
            accounts.append((key, SegmentError(f"It has no result from {name}: {estimate}")))
            continue
        try:
            accounts.append((key, _account(name, source.segment(own, taker=key), unit, valuation)))
        except SegmentError as error:
            raise InputError(f"ledger.add: {error}") from None
    return accounts


def _refuse_the_same_claims(context: Context[LedgerSettings], name: str) -> None:
    source = context.settings.source
    added = _latest_amounts(context.upstream[name])
    if _latest_amounts(context.upstream[source]) & added:
        raise InputError(
            f"ledger.add: {name} is worked from the same amounts as {source}, so they would count twice. Leave its "
            "claims out with data.where."
        )
    if added and (claim := _shared_claim(context, source, name)):
        raise InputError(
            f"ledger.add: claim {claim} is in both {name} and {source}, so it would count twice. Leave the claims of "
            "each out of the other with data.where."
        )


def _shared_claim(context: Context[LedgerSettings], source: str, name: str) -> str | None:
    """One that both take from the same extract. Another amount of it, such as its expenses, may be added."""
    ours = columns_of(context, source).paid
    theirs = columns_of(context, name).paid
    if not ours.claim or any(getattr(ours, setting) != getattr(theirs, setting) for setting in _SAME_AMOUNTS):
        return None
    booked = context.reader.triangles(ours).claims
    added = context.reader.triangles(theirs).claims
    assert booked is not None
    assert added is not None
    shared = np.isin(booked.selection.claims, added.selection.claims)
    return booked.name(int(shared.argmax())) if shared.any() else None


def _latest_amounts(upstream: Upstream) -> set[bytes]:
    """The latest diagonal in cents of each segment and of their sum, unless it is all zero."""
    triangles = [one.triangle for one in upstream.segments.values() if isinstance(one, Estimate) and one.triangle]
    diagonals = [triangle.latest for triangle in triangles]
    starts = sorted({start for triangle in triangles for start in triangle.starts.tolist()})
    together = np.zeros(len(starts))
    for triangle in triangles:
        together[np.searchsorted(starts, triangle.starts)] += triangle.latest
    return {to_cents(diagonal).tobytes() for diagonal in (*diagonals, together) if diagonal.any()}


def _account(name: str, estimate: Estimate, unit: Key, valuation: int) -> Account:
    triangle = estimate.triangle
    stated = estimate.stated
    origins: Sequence[Origin | None]
    if triangle and estimate.ultimate is not None:
        origins = triangle.origins
        paid = to_cents(triangle.latest)
        reserve = to_cents(estimate.ultimate - triangle.latest)
        case_reserve = to_cents((estimate.incurred or triangle).latest) - paid
    else:
        origins = [None]
        paid = to_cents([estimate.latest or 0.0])
        reserve = to_cents([estimate.reserve])
        case_reserve = to_cents([stated.case_reserve if stated else 0.0])
    if not np.isfinite(reserve).all():
        raise SegmentError(f"Some of the reserve of {name} is blank.")
    ceded_reserve = reserve - to_cents(stated.net) if stated else np.zeros(len(origins))
    ceded_case = ceded_part(case_reserve, ceded_reserve, reserve)
    gross = Balances.of_losses(paid, case_reserve, reserve - case_reserve)
    ceded = Balances.of_losses(np.zeros(len(origins)), ceded_case, ceded_reserve - ceded_case)
    account = Account(
        name,
        name,
        estimate,
        [unit],
        origins,
        gross.each(np.atleast_2d),
        ceded.each(np.atleast_2d),
        np.ones((1, len(origins)), dtype=bool),
    )
    if stated and stated.year_end not in (None, valuation):
        account.warnings.append(_doubt_year_end(name, stated.year_end or 0, valuation))
    return account


def _doubt_year_end(name: str, year_end: int, valuation: int) -> str:
    """An analysis that is made only at year ends serves the closes between them."""
    dates = f"{name} is valued at {valuation_name(year_end)}, not {valuation_name(valuation)}"
    if abs(valuation - year_end) >= 12:
        raise SegmentError(f"{dates}. Bring it up to date.")
    return f"{dates}. It is booked as it stands, with nothing for the payments in between."
