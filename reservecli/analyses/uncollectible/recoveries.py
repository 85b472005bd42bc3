"""What is due, by reinsurer, contract and year, from each of its three sources."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from reservecli.analyses.base import Context, Outcome
from reservecli.analyses.common.checked import ROUNDING_OF_SHARES
from reservecli.analyses.common.patterns import read_points
from reservecli.analyses.estimate import Recoveries
from reservecli.analyses.handover import Handover
from reservecli.analyses.uncollectible.columns import (
    CededContracts,
    ContractPatterns,
    RecoveriesDue,
    Reinsurers,
    calendar_years,
)
from reservecli.analyses.uncollectible.settings import UncollectibleSettings
from reservecli.core.arrays import Floats, Ints
from reservecli.core.uncollectible.ledger import net_of_returns
from reservecli.errors import InputError, listing

_MAX_YEARS = 400
_LARGE = 0.1
"""The share of all recoveries from which a gathered last period is worth a warning."""

Pool = tuple[str, str]
"""A reinsurer and a contract, which may be blank."""


@dataclass(frozen=True)
class Due:
    years: Ints
    amounts: Mapping[Pool, Floats]
    """By year. Current balances are part of the first."""


@dataclass(frozen=True)
class _Stream:
    """Amounts that fall due in consecutive years."""

    pool: Pool
    amounts: Floats
    delay: int = 0
    """Whole years from the valuation to the first."""


def read_due(context: Context[UncollectibleSettings], reinsurers: Reinsurers) -> Due:
    settings = context.settings
    rows = None
    if settings.recoveries:
        rows = RecoveriesDue.read(context, settings.recoveries, "recoveries", refers_to=[reinsurers])
    upstream = _upstream(context, settings.source, reinsurers.reinsurer) if settings.source else None
    valuation = _valuation(context, upstream, rows)

    streams: list[_Stream] = []
    if rows:
        streams += _listed(rows, valuation)
        _doubt_gathered_years(rows, context.overall)
    if settings.contracts and settings.payment_pattern:
        contracts = CededContracts.read(context, settings.contracts, "contracts", refers_to=[reinsurers])
        patterns = ContractPatterns.read(context, settings.payment_pattern, "payment_pattern", refers_to=[contracts])
        streams += _spread(contracts, patterns)
        _doubt_shares(contracts, context.overall)
    if upstream:
        streams += [_Stream((name, ""), net_of_returns(due)) for name, due in upstream.by_reinsurer.items()]
    return _added(streams, valuation)


def _added(streams: Sequence[_Stream], valuation: int) -> Due:
    length = max(stream.delay + len(stream.amounts) for stream in streams)
    amounts = {pool: np.zeros(length) for pool in sorted({stream.pool for stream in streams})}
    for stream in streams:
        amounts[stream.pool][stream.delay : stream.delay + len(stream.amounts)] += stream.amounts
    return Due(valuation + 1 + np.arange(length), amounts)


def _upstream(context: Context[UncollectibleSettings], source: str, names: Sequence[str]) -> Recoveries:
    recoveries = Handover(context, source).whole().recoveries
    if recoveries is None:
        raise InputError(f"{source} has no recoveries to take. `from` needs an asbestos analysis that cedes something.")
    for name in recoveries.by_reinsurer:
        if name not in names:
            raise InputError(
                f"{source} has recoveries from '{name}', which is not in reinsurers. Add it there, or correct the "
                "reinsurer column of the treaties."
            )
    context.overall.note(f"This reserve replaces the uncollectible amount in {source}. Do not add the two.")
    if any((due < -1e-9 * np.abs(due).sum()).any() for due in recoveries.by_reinsurer.values()):
        context.overall.note(f"Negative recoveries from {source} are set against those of the years before them.")
    return recoveries


def _valuation(context: Context[UncollectibleSettings], upstream: Recoveries | None, rows: RecoveriesDue | None) -> int:
    stated = context.settings.as_of
    if upstream:
        year = upstream.first_year - 1
        if stated not in (None, year):
            raise InputError(f"as_of is {stated}, but {context.settings.source} is at {year}. Leave it out.")
        return year
    if stated is not None:
        return stated
    years = calendar_years(rows.period if rows else [])
    if not years.any():
        raise InputError("Give as_of: the year at whose end the reserve stands.")
    year = int(years[years > 0].min()) - 1
    context.overall.note(f"The valuation is taken as the end of {year}, just before the first recovery.")
    return year


def _listed(rows: RecoveriesDue, valuation: int) -> Iterator[_Stream]:
    years = calendar_years(rows.period)
    rows.check((years == 0) | (years > valuation), "period", f"it must be after {valuation}, or current.")
    rows.check(years <= valuation + _MAX_YEARS, "period", f"it must be within {_MAX_YEARS} years of {valuation}.")
    delays = np.maximum(years - valuation - 1, 0)
    for row, pool in enumerate(zip(rows.reinsurer, rows.contract, strict=True)):
        yield _Stream(pool, rows.amount[row : row + 1], int(delays[row]))


def _doubt_gathered_years(rows: RecoveriesDue, outcome: Outcome) -> None:
    years = calendar_years(rows.period)
    last_year = years.max()
    if not last_year:
        return
    last = rows.amount[years == last_year].sum()
    before = rows.amount[years == last_year - 1].sum()
    is_marked = any(period.endswith("+") for period in rows.period)
    if (is_marked or last > before > 0) and last > _LARGE * rows.amount.sum():
        outcome.warn(
            f"{last / rows.amount.sum():.0%} of recoveries fall in {last_year}. If that gathers later years, they bear "
            "too little risk: spread them out."
        )


def _spread(contracts: CededContracts, patterns: ContractPatterns) -> Iterator[_Stream]:
    """A pattern with no contract serves those that have none of their own."""
    shares = {
        contract: read_points(rows.table, ("year",)).yearly_shares(_MAX_YEARS)
        for contract, rows in patterns.split("contract").items()
    }
    unpaid = contracts.share * contracts.unpaid
    for row, (reinsurer, contract) in enumerate(zip(contracts.reinsurer, contracts.contract, strict=True)):
        pattern = shares.get(contract, shares.get(""))
        if pattern is None:
            raise contracts.error(row, "contract", f"it has no pattern in {patterns.table.name}. Add one.")
        yield _Stream((reinsurer, contract), unpaid[row] * pattern)


def _doubt_shares(contracts: CededContracts, outcome: Outcome) -> None:
    overplaced = []
    for contract, rows in contracts.split("contract").items():
        # With no shares, amounts that differ can only be each reinsurer's own.
        are_own_amounts = (rows.share == 1).all() and np.ptp(rows.unpaid) > 0
        if rows.share.sum() > 1 + ROUNDING_OF_SHARES and not are_own_amounts:
            overplaced.append(f"{contract} ({rows.share.sum():.4g})")
    if overplaced:
        outcome.warn(
            f"{contracts.table.name}: the shares add up to more than 1 for contract {listing(overplaced)}, so more is "
            "recoverable than is unpaid. A blank share counts as 1. Give each reinsurer's share of the whole."
        )
