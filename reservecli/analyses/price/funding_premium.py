"""The premium that just funds an accident year's losses after tax, against the untaxed discount factor."""

from dataclasses import dataclass, replace

import numpy as np

from reservecli.analyses.base import Outcome
from reservecli.analyses.common.equity_flows.blocks import TaxSource, read_tax
from reservecli.analyses.common.join import SegmentJoin
from reservecli.analyses.common.patterns import PatternTable
from reservecli.analyses.common.payout import GivenPattern, read_payout
from reservecli.analyses.price import tables
from reservecli.analyses.price.settings import PriceSettings
from reservecli.charts import Line, Plot
from reservecli.core.arrays import Floats
from reservecli.core.finance.discounting import present_value
from reservecli.core.finance.payout import TaxFactors, payout
from reservecli.core.pricing.funding import Fund, Tax
from reservecli.errors import SegmentError
from reservecli.outputs.display import money
from reservecli.results import Key


@dataclass(frozen=True)
class Funding:
    given: GivenPattern
    tax: TaxSource

    @staticmethod
    def read(rows: PatternTable, settings: PriceSettings, others: SegmentJoin, key: Key) -> "Funding":
        return Funding(read_payout(rows, settings.ultimate_year), read_tax(settings, others, key))

    def report(self, settings: PriceSettings, outcome: Outcome, charted: bool) -> None:
        fund = self._fund(settings, outcome)
        loss = settings.expected_loss or 0
        premium = fund.funding_premium()
        if np.isnan(premium):
            raise SegmentError("No premium leaves the fund at zero. Check the yields, the tax rates and the pattern.")
        if premium <= 0:
            outcome.warn("The funding premium is not above zero: tax refunds alone pay the losses. Check loss_credit.")
        years = np.arange(1, len(fund.paid) + 1)
        lines = []
        for basis, amount in (("undiscounted", loss), ("funding", premium), ("given", settings.premium)):
            if amount is not None:
                rolled = fund.roll_forward(amount)
                outcome.add(
                    tables.FUND, basis=basis, premium=amount, year=years, tax_factor=fund.tax_factor, **vars(rolled)
                )
                lines.append(Line(np.append(0, years), np.append(amount, rolled.balance), f"At the {basis} premium"))
                if (rolled.balance[:-1] < -1e-9 * loss).any():
                    outcome.warn(
                        f"At the {basis} premium the fund is overdrawn, and is charged interest at its yields."
                    )
        if charted:
            outcome.charts.append(Plot("The fund's balance", "Year", "Amount", lines))

        rate = fund.taxable_yield if settings.exempt_yield is None else fund.exempt_yield
        factor = float(present_value(fund.paid, years - 0.5, rate)) / loss
        net = premium / loss
        factors = {"discount_factor": factor, "net_factor": net, "tax_adjustment": net / factor}
        income = _income(settings, replace(fund, taxable_yield=rate, exempt_yield=rate, tax=Tax()), factor)
        outcome.add(tables.TOTALS, expected_loss=loss, funding_premium=premium, **factors, **income)
        verdict = "is too low" if net > factor + 5e-5 else "is enough"
        outcome.findings.append(
            f"A premium of {money(premium, loss / 10)}, or {net:.2%} of the losses, just funds them. The untaxed "
            f"factor at {100 * rate:g}%, {factor:.2%}, {verdict}. Neither allows for expenses, capital or profit."
        )

    def _fund(self, settings: PriceSettings, outcome: Outcome) -> Fund:
        pattern = self.given.pattern
        outcome.warn(*self.given.warnings)
        outcome.add(
            tables.PATTERN,
            age=pattern.ages,
            share=np.diff(pattern.developed, prepend=0),
            developed=pattern.developed,
            repaired=pattern.ages > self.given.repaired_after,
        )
        if (pattern.ages % 12).any():
            outcome.note("The pattern is regrouped into years, and each year's losses are paid at its middle.")
        shares = np.trim_zeros(payout(pattern, np.zeros(1, dtype=int), 12).flows.total, "b")
        return Fund(
            (settings.expected_loss or 0) * shares,
            self._tax_factors(settings, len(shares), outcome),
            np.pad(settings.bond_shares, (0, len(shares)), mode="edge")[: len(shares)],
            settings.taxable_yield or 0,
            settings.exempt_yield or 0,
            settings.stub_interest,
            Tax(
                settings.tax_rate or 0,
                settings.proration or 0,
                settings.tax_basis,
                settings.minimum_rate or 0,
                settings.minimum_inclusion or 0,
                settings.loss_credit or "immediate",
            ),
        )

    def _tax_factors(self, settings: PriceSettings, years: int, outcome: Outcome) -> Floats:
        ages = 12 * np.arange(1, years + 1)
        tax = self.tax or self.given
        if not isinstance(tax, GivenPattern):
            if len(tax) > 1:
                raise SegmentError("tax_factors has several origins. Choose one with tax_factors.where.")
            return next(iter(tax.values())).at(ages)
        if settings.tax_discount_rate is None:
            outcome.assumptions.append(("Tax reserves", "deducted in full"))
            return np.ones(years)
        outcome.warn(*tax.warnings)
        return TaxFactors.from_pattern(tax.pattern, settings.tax_discount_rate).at(ages)


def _income(settings: PriceSettings, untaxed: Fund, discount_factor: float) -> dict[str, float]:
    """The investment income that a rate holds when it is not discounted."""
    loss = float(untaxed.paid.sum())
    income = {"implied_income": loss * (1 - discount_factor)}
    if settings.risk_rate is not None:
        closing = untaxed.roll_forward(loss).balance[-1:]
        income["risk_adjusted_income"] = float(present_value(closing, [len(untaxed.paid)], settings.risk_rate))
    if settings.permissible_loss_ratio:
        income["gross_premium"] = gross = loss / settings.permissible_loss_ratio
        income["income_ratio"] = income["implied_income"] / gross
        if settings.risk_rate is not None:
            income["risk_adjusted_income_ratio"] = income["risk_adjusted_income"] / gross
        if settings.profit_load is not None:
            income["total_return"] = income["income_ratio"] + settings.profit_load
    return income
