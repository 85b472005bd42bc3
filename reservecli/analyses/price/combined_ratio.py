"""The premium and ratios at which a policy earns the target return."""

from dataclasses import dataclass, replace

import numpy as np

from reservecli.analyses.base import Outcome
from reservecli.analyses.common.equity_flows import reporting
from reservecli.analyses.common.equity_flows.blocks import Blocks, ScheduleTable, TaxSource, read_blocks, read_tax
from reservecli.analyses.common.equity_flows.deals import completed, on_grid, terms_of
from reservecli.analyses.common.join import SegmentJoin
from reservecli.analyses.price import tables
from reservecli.analyses.price.settings import PriceSettings
from reservecli.core.pricing.equity_flows import Contract, Deal, quick_profit_load
from reservecli.errors import SegmentError
from reservecli.outputs.display import money
from reservecli.results import Key


@dataclass(frozen=True)
class Policy:
    blocks: Blocks
    tax: TaxSource

    @staticmethod
    def read(rows: ScheduleTable, settings: PriceSettings, others: SegmentJoin, key: Key) -> "Policy":
        return Policy(read_blocks(rows), read_tax(settings, others, key))

    def report(self, settings: PriceSettings, outcome: Outcome, charted: bool) -> None:
        deal = self._deal(settings, outcome)
        totals = self._ratios(deal, settings)
        sheet = deal.at(totals["premium"])
        premium, losses, expenses = (deal.value(flows) for flows in (sheet.collected, sheet.paid, sheet.expenses))
        outcome.add(
            tables.TOTALS,
            **totals,
            **reporting.add_worksheet(tables.WORKSHEET, deal, sheet, outcome),
            ulae_to_premium=settings.ulae_ratio * totals["loss_ratio"],
            underwriting_margin=1 - totals["combined_ratio"],
            discounted_combined_ratio=(losses + expenses) / premium,
            quick_profit_load=quick_profit_load(deal.terms),
            pv_premium=premium,
            pv_losses=losses,
            pv_expenses=expenses,
            margin=premium - losses - expenses,
        )
        outcome.findings.append(
            f"A premium of {money(totals['premium'], self.blocks.size)} earns {100 * deal.terms.target_return:g}%. The "
            f"target loss ratio is {totals['loss_ratio']:.1%}, and the combined ratio {totals['combined_ratio']:.1%}."
        )
        if charted:
            outcome.charts += reporting.worksheet_charts(deal.schedule.times, sheet)

        def solve(varied: PriceSettings) -> dict[str, float]:
            return self._ratios(self._deal(varied, Outcome()), varied)

        reporting.add_sensitivity(tables.SENSITIVITY, settings, settings.sensitivity, solve, outcome, charted=charted)

    def _deal(self, settings: PriceSettings, outcome: Outcome) -> Deal:
        blocks = self.blocks
        term = settings.term_years
        patterns = (settings.premium_pattern, settings.expense_pattern)
        if np.nansum(blocks.paid) <= 0:
            raise SegmentError(f"{blocks.source} has no losses to price: `paid` must add up to more than zero.")
        to_expiry = 0 if settings.times else 2 + int(np.ceil(term - (settings.first_period_years or 1) - 1e-9))
        schedule = on_grid(blocks, settings, outcome, max(to_expiry, *map(len, patterns)))
        times = schedule.times
        if times[-1] < term - 1e-9:
            raise SegmentError(f"times ends before the policy does, at {term:g} years. Extend it.")
        if np.abs(times - term).min() > 1e-9:
            outcome.warn(f"No step is at expiry, {term:g} years, so surplus is held until the next. Add it to times.")
        collected, spent = (np.pad(shares, (0, len(times) - len(shares))) / sum(shares) for shares in patterns)
        outgo = (settings.expense_ratio or 0) + settings.dividend_ratio
        contract = Contract.policy(times, term, collected, outgo * spent, settings.revenue_offset or 0)
        if np.isnan(blocks.incurred).all(axis=1).any():
            if len(blocks.names) > 1:
                raise SegmentError(f"{blocks.source} has several blocks, so give the step at which each is `incurred`.")
            earned = np.diff(1 - contract.unearned, prepend=0)
            schedule = replace(schedule, incurred=schedule.paid.sum() * earned[None, :])
            outcome.assumptions.append(("Losses", "incurred as the premium is earned"))
        schedule = schedule.scaled(1 + settings.ulae_ratio)
        schedule = completed(schedule, blocks.names, blocks.ages, self.tax, settings, outcome)
        return Deal(schedule, terms_of(settings, outcome), contract)

    def _ratios(self, deal: Deal, settings: PriceSettings) -> dict[str, float]:
        premium = deal.target_price()
        if np.isnan(premium):
            raise SegmentError(reporting.NO_PRICE)
        if premium <= 0:
            raise SegmentError("The target is met with no premium at all. Check the tax factors and target_return.")
        loss_ratio = self.blocks.size / premium
        combined = loss_ratio * (1 + settings.ulae_ratio) + float(deal.contract.expenses.sum())
        return {"combined_ratio": combined, "loss_ratio": loss_ratio, "premium": premium}
