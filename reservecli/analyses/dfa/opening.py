"""Opening reserves and their risk: as stated for a line, or taken from other analyses."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from reservecli.analyses.base import Context, Outcome
from reservecli.analyses.common.correlation import segment_label
from reservecli.analyses.dfa.settings import DfaSettings, LineSettings
from reservecli.analyses.estimate import Estimate
from reservecli.analyses.handover import Handover, Needs
from reservecli.core.dfa.reserves import Runoff, level_book_payments, yearly_revisions
from reservecli.core.risk.distributions import from_moments
from reservecli.core.triangles.calendar import valuation_label
from reservecli.errors import EmptySegmentError, InputError, SegmentError, listing

_NEEDS = Needs(unpaid=", and too little is invested. Take an analysis of paid losses.", nominal=True)


def stated_runoff(name: str, line: LineSettings, horizon: int) -> Runoff | None:
    reserve = line.reserve
    if reserve is None:
        return None
    if reserve.payment_pattern:
        shares = np.array(reserve.payment_pattern)
    elif line.payment_pattern:
        shares = level_book_payments(np.array(line.payment_pattern))
    elif horizon == 1:
        shares = np.ones(1)  # Within one year, paying a claim or reserving it costs the same.
    else:
        raise InputError(f"lines.{name}.reserve needs a payment_pattern for several years: its own, or the line's.")
    payments = reserve.amount * shares
    sd = reserve.cv * reserve.amount
    if reserve.one_year_cv is None:
        return Runoff(payments, [from_moments(reserve.amount, sd)])
    first_year = from_moments(reserve.amount, reserve.one_year_cv * reserve.amount)
    return Runoff(payments, yearly_revisions(payments, first_year, sd, None))


def taken_runoffs(context: Context[DfaSettings]) -> tuple[dict[str, Runoff], list[str]]:
    """The reserves that `from` gives, by line, and the names of the segments that hold nothing."""
    settings = context.settings
    runoffs: dict[str, Runoff] = {}
    empty: list[str] = []
    by_source = {source: _estimates(context, source, empty) for source in settings.sources}
    _check_sources_agree(by_source, context.overall)
    for source, estimates in by_source.items():
        for line, estimate in estimates.items():
            runoffs[line] = _runoff(estimate, f"{source} ({line})", settings, context.overall)
    if by_source:
        _name_unmatched_lines(settings, list(runoffs), empty, context.overall)
    return runoffs, empty


def _estimates(context: Context[DfaSettings], source: str, empty: list[str]) -> dict[str, Estimate]:
    """By line. The names of empty segments are added to `empty`."""
    settings = context.settings
    handover = Handover(context, source, _NEEDS, by_line=True)
    upstream = handover.upstream
    estimates = {}
    for key, segment in upstream.segments.items():
        line = (segment_label(key) or "other") if key else _unsplit_line(settings, source)
        if isinstance(segment, EmptySegmentError):
            empty.append(line)
            continue
        if isinstance(segment, SegmentError):
            raise SegmentError(f"{source} has no reserve for {line}, so surplus would be incomplete: {segment}")
        if segment.nominal:
            context.overall.note(f"Reserves are undiscounted here, so those of {source} are taken before discounting.")
        estimates[line] = handover.segment(key, taker=())
    joined = upstream.dependence is not None and not upstream.dependence.independent
    if joined and len(estimates) > 1 and not settings.changed("correlation"):
        context.overall.warn(f"The lines are independent here, though not in {source}. Set correlation for dfa too.")
    return estimates


def _unsplit_line(settings: DfaSettings, source: str) -> str:
    """The line that is opened by an analysis with no segments."""
    if len(settings.sources) > 1:
        return str(source)
    return next(iter(settings.lines)) if len(settings.lines) == 1 else "reserves"


def _check_sources_agree(by_source: Mapping[str, Mapping[str, Estimate]], overall: Outcome) -> None:
    """Their reserves are added up, so they must be of different losses at one date."""
    for (first, ours), (second, theirs) in combinations(by_source.items(), 2):
        shared = [line for line in ours if line in theirs]
        if shared:
            raise InputError(
                f"{first} and {second} both give a reserve for {listing(shared)}. Narrow one with data.where, or book "
                "them in a ledger and take that."
            )
        if any(np.isclose(one, other, rtol=1e-9) for one in _paid_to_date(ours) for other in _paid_to_date(theirs)):
            overall.warn(
                f"{first} and {second} have the same amount to date, so one reserve may be counted twice. `from` adds "
                "its analyses up: name only one for each line."
            )
    dates = {one.valuation: source for source, own in by_source.items() for one in own.values() if one.valuation}
    if len(set(dates.values())) > 1:
        valued = listing(f"{source} at {valuation_label(date)}" for date, source in dates.items())
        raise InputError(f"The opening reserves are of different dates: {valued}. Give them the same data.as_of.")


def _paid_to_date(estimates: Mapping[str, Estimate]) -> list[float]:
    """Of each line that says, and of them all."""
    amounts = [estimate.latest for estimate in estimates.values() if estimate.latest]
    return [*amounts, sum(amounts)] if amounts else []


def _name_unmatched_lines(settings: DfaSettings, opened: list[str], empty: list[str], overall: Outcome) -> None:
    closed = [name for name in opened if name not in settings.lines]
    if closed and settings.lines:
        overall.note(f"These are not among `lines`, so they run off with no new business: {listing(closed)}.")
    unopened = [
        name
        for name, line in settings.lines.items()
        if name not in (*opened, *empty) and not (line.prior_ultimates or line.reserve)
    ]
    if unopened:
        sources = listing(settings.sources)
        overall.note(f"These lines are not segments of {sources}, so they open with no reserve: {listing(unopened)}.")


def _runoff(estimate: Estimate, name: str, settings: DfaSettings, overall: Outcome) -> Runoff:
    flows = estimate.cash_flows
    if flows:
        payments = np.bincount(flows.times().astype(int), flows.total, minlength=1).astype(float)
    elif settings.horizon_years == 1:
        payments = np.array([estimate.reserve])  # Within one year, paying a claim or reserving it costs the same.
    else:
        raise InputError(f"{name} gives no cash flows, which a horizon of several years needs. Take another analysis.")
    ultimate = estimate.distribution
    one_year = estimate.one_year_distribution
    if ultimate is None:
        overall.warn(f"{name} gives no distribution, so that reserve carries no risk here but inflation.")
        return Runoff(payments, [])
    if settings.reserve_risk == "ultimate":
        return Runoff(payments, [ultimate])
    if one_year is None:
        overall.warn(
            f"{name} gives no one-year risk, so all the risk of that reserve falls in the first year, which overstates "
            "it. Set reserve_risk: ultimate to accept this, or take the reserves from mack or bootstrap."
        )
        return Runoff(payments, [ultimate])
    return Runoff(payments, yearly_revisions(payments, one_year, ultimate.sd, estimate.runoff_se))
