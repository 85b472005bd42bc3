"""Puts losses, tax factors and settings together for the equity-flow engine."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reservecli.analyses.base import Outcome
from reservecli.analyses.common.equity_flows.blocks import Blocks, TaxSource, block_name
from reservecli.analyses.common.equity_flows.settings import EquityFlowSettings
from reservecli.analyses.common.payout import GivenPattern
from reservecli.core.arrays import Floats
from reservecli.core.finance.payout import TaxFactors
from reservecli.core.pricing.equity_flows import Terms
from reservecli.core.pricing.schedule import Schedule, annual_grid
from reservecli.errors import SegmentError, listing
from reservecli.outputs.display import money

_SLIGHT = 0.01
"""Link ratios just below 1 often leave a negative reserve up to this share of the payments."""


def terms_of(settings: EquityFlowSettings, outcome: Outcome) -> Terms:
    if settings.surplus_premium is None and settings.surplus_reserve is None:
        outcome.warn("No surplus is held. Set surplus_reserve or surplus_premium to charge for capital, or to 0.")
    for name in ("surplus_premium", "surplus_reserve"):
        if (getattr(settings, name) or 0) > 2:
            outcome.warn(f"{name} is {getattr(settings, name):.0%}. Ratios are decimals: 25% is 0.25.")
    tax_rate = settings.tax_rate or 0.0
    return Terms(
        investment_yield=settings.investment_yield or 0.0,
        target_return=settings.target_return or 0.0,
        tax_rate=tax_rate,
        investment_tax_rate=tax_rate if settings.investment_tax_rate is None else settings.investment_tax_rate,
        surplus_premium=settings.surplus_premium or 0.0,
        surplus_reserve=settings.surplus_reserve or 0.0,
        dta=settings.dta or "none",
        dta_horizon_years=settings.dta_horizon_years or 0,
        dta_admitted_share=settings.dta_admitted_share,
        reserve_basis=settings.reserve_basis,
        stub_interest=settings.stub_interest,
    )


def on_grid(blocks: Blocks, settings: EquityFlowSettings, outcome: Outcome, least_steps: int = 0) -> Schedule:
    """A block that does not say when it is incurred is incurred at step 0."""
    steps = max(blocks.paid.shape[1], least_steps)
    if settings.times:
        times, tax_date = np.array(settings.times), np.array(settings.tax_date)
        if steps > len(times):
            raise SegmentError(f"times stops at step {len(times) - 1}, and there are flows at {steps - 1}. Extend it.")
        if times[tax_date][0] > 1.01 or (np.abs(np.diff(times[tax_date]) - 1) > 0.01).any():
            outcome.warn("The tax dates are not a year apart, yet each counts as a tax year end. Check tax_date.")
    else:
        times, tax_date = annual_grid(steps, settings.first_period_years or 0)

    def filled(values: Floats, blank: float) -> Floats:
        whole = np.full((len(values), len(times)), blank, dtype=float)
        whole[:, : values.shape[1]] = np.where(np.isnan(values), blank, values)
        return whole

    paid, incurred = filled(blocks.paid, 0), filled(blocks.incurred, 0)
    unsaid = np.isnan(blocks.incurred).all(axis=1)
    incurred[unsaid, 0] = paid[unsaid].sum(axis=1)
    schedule = Schedule(
        times, tax_date, paid, incurred, filled(blocks.held_ratio, 1), filled(blocks.tax_factor, np.nan)
    )
    _doubt_ages(blocks, schedule, outcome)
    return schedule


def _doubt_ages(blocks: Blocks, schedule: Schedule, outcome: Outcome) -> None:
    """A negative age is sound for a year that has yet to begin, and one below 12 for a deal made during the year."""
    ages = blocks.ages
    is_unborn = ages[:, None] + 12 * schedule.times < -0.5
    is_early = (is_unborn & ((schedule.incurred != 0) | (schedule.paid != 0))).any(axis=1)
    if is_early.any():
        block = int(is_early.argmax())
        outcome.warn(
            f"{blocks.source}: {block_name(blocks.names[block])} has an age of {ages[block]:g}, so it has losses "
            "before its origin period begins. Give the months from the start of that period to step 0."
        )
    at_year_end = ages + 12 * schedule.times[schedule.tax_date][0]
    is_short = (ages > 0) & (at_year_end < 11.5)
    are_quarters = len(np.unique(ages)) > 1 and (at_year_end % 3 == 0).all()
    if is_short.any() and not are_quarters:
        block = int(is_short.argmax())
        outcome.warn(
            f"{blocks.source}: {block_name(blocks.names[block])} has an age of {ages[block]:g} months, so it is under "
            "a year old at the first tax year end. Multiply ages by 12 if they are years, or set first_period_years."
        )


def completed(
    schedule: Schedule,
    names: Sequence[str],
    ages: Floats,
    tax: TaxSource,
    settings: EquityFlowSettings,
    outcome: Outcome,
) -> Schedule:
    """The schedule once it is checked, and has every tax factor that it needs."""
    if (schedule.held_ratio < 1).any() and settings.reserve_basis == "full":
        raise SegmentError("The schedule has a held_ratio below 1. Set reserve_basis to tabular or implicit.")
    if (schedule.held_ratio == 1).all() and settings.reserve_basis != "full":
        outcome.warn("reserve_basis has no effect without a held_ratio below 1 in the schedule.")
    lowest, size = schedule.unpaid.sum(axis=0).min(), np.abs(schedule.paid).sum()
    if lowest < -1e-9 * size:
        say = outcome.warn if lowest < -_SLIGHT * size else outcome.note
        say(f"The reserve turns negative, down to {money(lowest, lowest)}, and so does the surplus held against it.")
    if tax is not None or settings.tax_discount_rate is not None:
        if not np.isnan(schedule.tax_factor).all():
            raise SegmentError("The schedule has a tax_factor column. Remove it, or tax_discount_rate or tax_factors.")
        if isinstance(tax, GivenPattern):
            outcome.warn(*tax.warnings)
        return replace(schedule, tax_factor=tax_factors(tax, settings, schedule, names, ages))
    if not (missing := schedule.needs_factor & np.isnan(schedule.tax_factor)).any():
        return schedule
    if not settings.tax_rate:
        return replace(schedule, tax_factor=np.nan_to_num(schedule.tax_factor, nan=1.0))
    if np.isnan(schedule.tax_factor).all():
        raise SegmentError(
            "There are no tax discount factors. Give tax_factors, tax_discount_rate (0 if reserves are deducted in "
            "full) or a tax_factor column in a schedule."
        )
    block = int(missing.any(axis=1).argmax())
    years = listing(f"{time:g}" for time in schedule.times[missing[block]])
    raise SegmentError(f"There is no tax_factor for {block_name(names[block])} at {years} years. Fill it in.")


def tax_factors(
    tax: TaxSource, settings: EquityFlowSettings, schedule: Schedule, names: Sequence[str], ages: Floats
) -> Floats:
    rate = settings.tax_discount_rate or 0.0
    if tax is None:
        return schedule.own_factors(rate)
    if np.isnan(ages).any():
        raise SegmentError(
            "Tax factors by age need the age of the losses, which is not known. Give each block of a schedule its "
            "`age`, or use tax_discount_rate alone."
        )
    if isinstance(tax, GivenPattern):
        tax = {(): TaxFactors.from_pattern(tax.pattern, rate)}
    factors = np.ones(schedule.paid.shape)
    for block in np.flatnonzero(schedule.needs_factor.any(axis=1)).tolist():
        if (table := tax.get((names[block],)) or tax.get(())) is None:
            raise SegmentError(f"tax_factors has no rows for {block_name(names[block])}. Add them.")
        factors[block] = table.at(ages[block] + 12 * schedule.times)
    return factors
