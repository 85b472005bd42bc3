"""Gathers the losses of each segment, and lays them out in time."""

from dataclasses import dataclass

import numpy as np

from reservecli.analyses.base import Context, Outcome, Segments
from reservecli.analyses.common import payments
from reservecli.analyses.common.equity_flows.blocks import Blocks, ScheduleTable, TaxSource, read_blocks, read_tax
from reservecli.analyses.common.equity_flows.deals import completed, on_grid, terms_of
from reservecli.analyses.common.join import SegmentJoin
from reservecli.analyses.common.patterns import PatternTable
from reservecli.analyses.common.payments import Unpaid, UnpaidTable, read_unpaid
from reservecli.analyses.common.payout import GivenPattern, read_payout
from reservecli.analyses.commutation.settings import CommutationSettings
from reservecli.analyses.estimate import Estimate
from reservecli.analyses.handover import TIMING_OF_REPORTS, Handover, Needs
from reservecli.core.arrays import Floats
from reservecli.core.pricing.equity_flows import Contract, Deal
from reservecli.core.pricing.schedule import DECIMALS, Schedule, annual_grid
from reservecli.errors import EmptySegmentError, InputError, SegmentError
from reservecli.results import Key

Losses = Blocks | Estimate | Unpaid


@dataclass(frozen=True)
class Inputs:
    losses: Losses
    pattern: GivenPattern | None
    tax: TaxSource
    offer: float | None
    """For this segment alone."""


def load(context: Context[CommutationSettings]) -> Segments[Inputs]:
    settings = context.settings
    join = SegmentJoin(context, settings.by)
    read: dict[Key, Losses] = {}
    if settings.source:
        source = Handover(context, settings.source, Needs(unpaid=TIMING_OF_REPORTS, nominal=True))
        join = SegmentJoin.of_source(source, settings.by or None)
    elif settings.unpaid:
        read = {key: read_unpaid(rows) for key, rows in join.split(UnpaidTable, settings.unpaid, "unpaid").items()}
    elif settings.schedule:
        schedules = join.split(ScheduleTable, settings.schedule, "schedule")
        read = {key: read_blocks(rows) for key, rows in schedules.items()}

    def build(key: Key) -> Inputs:
        own = join.settings(key)
        pattern = None
        whole = settings.price is not None and len(join.keys) > 1
        if whole and own.price != settings.price:
            raise InputError("Give a price for all the segments together, or for single ones in `segments`; not both.")
        losses = join.estimate(key) if join.source else read[key]
        if own.payment_pattern:
            pattern = join.read(
                PatternTable, own.payment_pattern, "payment_pattern", key, read_payout, own.ultimate_year
            )
        return Inputs(losses, pattern, read_tax(own, join, key), None if whole else own.price)

    return join.segments(build, _size)


def _size(inputs: Inputs) -> float:
    losses = inputs.losses
    if isinstance(losses, Blocks):
        return losses.size
    return abs(float(losses.amounts.sum() if isinstance(losses, Unpaid) else losses.reserve))


def deal_of(inputs: Inputs, settings: CommutationSettings, outcome: Outcome) -> Deal:
    losses = inputs.losses
    if isinstance(losses, Blocks):
        names = losses.names
        ages = losses.ages
        schedule = _timed(on_grid(losses, settings, outcome), settings.timing)
    else:
        paid_out = _paid_out(losses, inputs.pattern, settings, outcome)
        names, ages = _blocks_of(paid_out.unpaid)
        schedule = _between_year_ends(paid_out, _first_period(losses, settings, outcome))
    if not schedule.paid.any():
        error = SegmentError if isinstance(losses, Blocks) and not settings.by else EmptySegmentError
        raise error("There are no payments to price.")
    schedule = completed(schedule, names, ages, inputs.tax, settings, outcome)
    return Deal(schedule, terms_of(settings, outcome), Contract.transfer(schedule))


def _timed(schedule: Schedule, timing: float | None) -> Schedule:
    if timing is None or timing == 1:
        return schedule
    due = schedule.times[:-1] + timing * np.diff(schedule.times)
    return schedule.paid_at(due, schedule.paid[:, 1:])


def _paid_out(
    losses: Estimate | Unpaid, given: GivenPattern | None, settings: CommutationSettings, outcome: Outcome
) -> payments.Payments:
    pattern = None
    if given:
        outcome.warn(*given.warnings)
        pattern = payments.pattern_for(given, losses, outcome)
    timing = 0.5 if settings.timing is None else settings.timing
    paid_out = payments.schedule(losses, pattern, timing, outcome)
    if not np.isfinite(paid_out.amounts).all():
        raise SegmentError("Some of the reserve is blank in the analysis that it comes from, so it has no price.")
    outcome.assumptions.append(("Payments", f"{timing:.0%} of the way through each period"))
    return paid_out


def _blocks_of(unpaid: Unpaid | None) -> tuple[list[str], Floats]:
    """The name and the age of each row of payments, as far as they are known."""
    if unpaid is None:
        return [""], np.full(1, np.nan)
    names = [str(origin) for origin in unpaid.origins] if unpaid.origins else [""] * len(unpaid.ages)
    return names, unpaid.ages.astype(float)


def _first_period(losses: Estimate | Unpaid, settings: CommutationSettings, outcome: Outcome) -> float:
    if settings.first_period_years is not None:
        return settings.first_period_years
    months = -losses.triangle.valuation % 12 if isinstance(losses, Estimate) and losses.triangle else 0
    outcome.assumptions.append(("First tax year end", f"{months} months after the deal" if months else "the deal date"))
    return months / 12


def _between_year_ends(paid_out: payments.Payments, first_period: float) -> Schedule:
    due = paid_out.amounts.any(axis=0)
    last = paid_out.times[due].max(initial=0)
    # The grid runs to the first tax year end that is not before the last payment.
    years = max(0, int(np.ceil(round(last - (first_period or 1), DECIMALS))))
    times, tax_date = annual_grid(years + 2, first_period)
    empty = np.zeros((len(paid_out.amounts), len(times)))
    incurred = np.outer(paid_out.amounts.sum(axis=1), times == 0)
    year_ends = Schedule(times, tax_date, empty, incurred, empty + 1, empty + np.nan)
    return year_ends.paid_at(paid_out.times[due], paid_out.amounts[:, due])
