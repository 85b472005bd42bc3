"""The reserves of other analyses, which get rows of their own and are not spread, ceded or discounted."""

from collections.abc import Sequence

import numpy as np

from reservecli.analyses.base import Context
from reservecli.analyses.estimate import Estimate
from reservecli.analyses.handover import Handover, Needs
from reservecli.analyses.ledger.account import Account
from reservecli.analyses.ledger.settings import LedgerSettings
from reservecli.core.ledger.balances import Balances, ceded_part
from reservecli.core.ledger.cents import to_cents
from reservecli.core.triangles.calendar import Origin, valuation_name
from reservecli.errors import EmptySegmentError, InputError, SegmentError
from reservecli.inputs.table import simplify
from reservecli.results import Key


def added_accounts(
    context: Context[LedgerSettings], name: str, by: Sequence[str], to: Sequence[str], valuation: int
) -> list[tuple[Key, Account | SegmentError]]:
    """One for each segment of the analysis, under a key that is blank in the columns that it lacks."""
    _refuse_the_same_claims(context, name)
    source = Handover(context, name, Needs(nominal=True, booked_at=valuation))
    accounts: list[tuple[Key, Account | SegmentError]] = []
    for own, estimate in source.upstream.segments.items():
        values = dict(zip(map(simplify, source.by), own, strict=True))
        key, unit = (tuple(values.get(simplify(column), "") for column in columns) for columns in (by, to))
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
    ours, theirs = (context.upstream[one].segments.values() for one in (source, name))
    booked, added = (
        [one.triangle.latest for one in estimates if isinstance(one, Estimate) and one.triangle]
        for estimates in (ours, theirs)
    )
    known = {latest.tobytes() for latest in booked if latest.any()}
    if any(latest.tobytes() in known for latest in added):
        raise InputError(
            f"ledger.add: {name} is worked from the same amounts as {source}, so they would count twice. Leave its "
            "claims out with data.where."
        )


def _account(name: str, estimate: Estimate, unit: Key, valuation: int) -> Account:
    triangle, stated = estimate.triangle, estimate.stated
    origins: Sequence[Origin | None] = [None]
    paid, reserve = to_cents([estimate.latest or 0.0]), to_cents([estimate.reserve])
    case_reserve = to_cents([stated.case_reserve if stated else 0.0])
    if triangle and estimate.ultimate is not None:
        origins = triangle.origins
        paid, reserve = to_cents(triangle.latest), to_cents(estimate.ultimate - triangle.latest)
        case_reserve = to_cents((estimate.incurred or triangle).latest) - paid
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
