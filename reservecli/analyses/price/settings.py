"""The settings of `price`."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from reservecli.analyses.common.checked import ROUNDING_OF_SHARES
from reservecli.analyses.common.declared import InputTable
from reservecli.analyses.common.equity_flows.blocks import ScheduleTable
from reservecli.analyses.common.equity_flows.settings import Amount, EquityFlowSettings, Grid, TaxRate, Values
from reservecli.analyses.common.patterns import PatternTable
from reservecli.analyses.common.settings import MOST_YEARS, Yield
from reservecli.analyses.price.columns import Assessments, AssetClasses, RateComponents
from reservecli.core.pricing.funding import LossCredit, TaxBasis
from reservecli.inputs.settings import TableSource
from reservecli.marks import Holds, IdleWithout, WholeBook
from reservecli.settings import Flag, Rate, Share, as_list

Method = Literal["combined_ratio", "equivalent_yield", "funding_premium", "involuntary_load"]
INPUT_TABLES: dict[Method, type[InputTable]] = {
    "combined_ratio": ScheduleTable,
    "equivalent_yield": AssetClasses,
    "funding_premium": PatternTable,
    "involuntary_load": RateComponents,
}
_MINIMUM_TAX = IdleWithout("tax_basis: minimum", "tax_basis: greater")


def _whole(shares: list[float]) -> list[float]:
    if abs(sum(shares) - 1) > ROUNDING_OF_SHARES + 1e-12:
        raise ValueError(f"the shares add up to {sum(shares):g}; make them add up to 1")
    return shares


Shares = Annotated[list[Share], BeforeValidator(as_list), Field(min_length=1, max_length=12 * MOST_YEARS)]

_COMMON = ("name", "method", "input", "by")
_USES = {
    "combined_ratio": [
        *(name for name in EquityFlowSettings.model_fields if name != "ultimate_year"),
        *("term_years", "premium_pattern", "expense_pattern", "expense_ratio", "dividend_ratio", "ulae_ratio"),
        *("revenue_offset", "sensitivity"),
    ],
    "equivalent_yield": ["tax_rate", "proration", "dividend_deduction"],
    "funding_premium": [
        *("expected_loss", "ultimate_year", "taxable_yield", "exempt_yield", "taxable_share", "stub_interest"),
        *("tax_rate", "proration", "tax_discount_rate", "tax_pattern", "tax_factors", "tax_basis", "minimum_rate"),
        *("minimum_inclusion", "loss_credit", "premium", "permissible_loss_ratio", "profit_load", "risk_rate"),
    ],
    "involuntary_load": ["history"],
}
_NO_RULE = ". No tax rule is built in"


class PolicyGrid(Grid):
    """The values to try for one or two settings."""

    expense_ratio: Values[Share] | None = None
    """Expense ratios to try."""
    dividend_ratio: Values[Share] | None = None
    """Dividend ratios to try."""
    ulae_ratio: Values[Share] | None = None
    """ULAE ratios to try."""
    revenue_offset: Values[Share] | None = None
    """Revenue offsets to try."""


class PriceSettings(EquityFlowSettings):
    """A target combined ratio, a tax-equivalent yield, a funding premium or an involuntary-market load.

    The method decides what the input table holds and which settings count. Tax rates and rules have no defaults.
    """

    method: Annotated[Method, Flag(), WholeBook()]
    """What to work out."""
    input: Annotated[
        TableSource | None,
        Holds(ScheduleTable, "method combined_ratio"),
        Holds(AssetClasses, "method equivalent_yield"),
        Holds(PatternTable, "method funding_premium"),
        Holds(RateComponents, "method involuntary_load"),
        WholeBook(),
    ] = None
    """The method's table: a schedule of losses, asset classes, a payout pattern, or ratios to voluntary premium."""

    term_years: Annotated[float, Field(ge=0.01, le=MOST_YEARS)] = 1.0
    """For combined_ratio: how long the policy runs."""
    premium_pattern: Annotated[Shares, AfterValidator(_whole)] = Field(default_factory=lambda: [1.0])
    """For combined_ratio: the share of premium collected at each step. All at inception by default."""
    expense_pattern: Annotated[Shares, AfterValidator(_whole)] = Field(default_factory=lambda: [1.0])
    """For combined_ratio: the share of expenses and dividends paid at each step. All at inception by default."""
    expense_ratio: Annotated[Share | None, Flag()] = None
    """For combined_ratio: underwriting expenses, as a share of premium."""
    dividend_ratio: Share = 0.0
    """For combined_ratio: policyholder dividends, as a share of premium."""
    ulae_ratio: Share = 0.0
    """For combined_ratio: unallocated expense, as a share of loss and allocated expense."""
    revenue_offset: Share | None = None
    """For combined_ratio: the share of unearned premium that is taxed at once."""
    sensitivity: Values[PolicyGrid] = Field(default_factory=list)
    """For combined_ratio: solve again over these values of one or two settings. A list gives several grids."""

    proration: Annotated[Share | None, Flag()] = None
    """For equivalent_yield and funding_premium: the share of exempt income that is taxed."""
    dividend_deduction: Annotated[Share | None, Flag()] = None
    """For equivalent_yield: the share of dividends received that is exempt."""

    expected_loss: Annotated[Annotated[float, Field(gt=0, le=1e18)] | None, Flag()] = None
    """For funding_premium: one accident year's undiscounted loss and allocated expense."""
    taxable_yield: Annotated[Yield | None, Flag()] = None
    """For funding_premium: the yield on taxable bonds."""
    exempt_yield: Annotated[Yield | None, Flag()] = None
    """For funding_premium: the yield on exempt bonds."""
    taxable_share: Shares | None = None
    """With both yields, the share of the fund in taxable bonds in each year. The last item repeats."""
    tax_basis: TaxBasis = "regular"
    """For funding_premium: pay the regular tax, the minimum tax, or each year the greater."""
    minimum_rate: Annotated[TaxRate | None, _MINIMUM_TAX] = None
    """The rate of the minimum tax."""
    minimum_inclusion: Annotated[Share | None, _MINIMUM_TAX] = None
    """The share of book income less taxable income that the minimum tax adds to its base."""
    loss_credit: Annotated[LossCredit | None, Flag()] = None
    """For funding_premium: negative tax is an immediate refund, is lost (none), or is a carryforward."""
    premium: Amount | None = None
    """For funding_premium: another premium to roll forward."""
    permissible_loss_ratio: Annotated[Rate, Field(gt=0, le=2)] | None = None
    """For funding_premium: state the investment income in an undiscounted rate as a share of its gross premium."""
    profit_load: Yield | None = None
    """With `permissible_loss_ratio`, that rate's profit as a share of gross premium, for the total return."""
    risk_rate: Yield | None = None
    """For funding_premium: a higher rate at which to discount that investment income from the last year."""

    history: Annotated[TableSource | None, Holds(Assessments)] = None
    """For involuntary_load: each `year`'s `involuntary_loss`, `direct_written_premium` and
    `involuntary_direct_premium`."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.require("input", reason=" (DATA on the command line)")
        if self.method == "combined_ratio":
            self.check_equity_flows()
        elif self.method == "equivalent_yield":
            self.require("tax_rate")
        elif self.method == "funding_premium":
            self._check_funding()
        return self

    def check_equity_flows(self) -> None:
        super().check_equity_flows()
        self.require("expense_ratio")
        if self.tax_rate:
            self.require("revenue_offset", reason=f", or 0 for none{_NO_RULE}")

    def _check_funding(self) -> None:
        self.require("expected_loss", "tax_rate")
        self.check_tax_factors()
        yields = self.changed("taxable_yield", "exempt_yield")
        if not yields:
            raise ValueError("give taxable_yield, exempt_yield or both")
        if len(yields) == 2:
            self.require("taxable_share", reason=" with both yields")
        if max(self.bond_shares) > 0:
            self.require("taxable_yield", reason=" for the taxable_share")
        if min(self.bond_shares) < 1:
            self.require("exempt_yield", reason=" for what is not in the taxable_share")
        if self.tax_basis != "regular":
            self.require("minimum_rate", "minimum_inclusion", reason=_NO_RULE)
        if self.tax_rate or self.tax_basis != "regular":
            self.require("loss_credit", *(["proration"] if min(self.bond_shares) < 1 else []), reason=_NO_RULE)
        if self.profit_load is not None:
            self.require("permissible_loss_ratio", reason=" with profit_load")

    @property
    def bond_shares(self) -> list[float]:
        """`taxable_share`, or all in the one kind of bond that has a yield."""
        return self.taxable_share or [float(self.exempt_yield is None)]

    def _of_other_methods(self) -> list[str]:
        return [name for name in type(self).model_fields if name not in (*_COMMON, *_USES[self.method])]

    def idle(self) -> list[str]:
        return [f"{name} has no effect with method {self.method}." for name in self.changed(*self._of_other_methods())]

    @model_serializer(mode="wrap")
    def _without_unused_defaults(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """A report lists the settings as assumptions, which the defaults of other methods are not."""
        unused = {name for name in self._of_other_methods() if not self.changed(name)}
        return {name: value for name, value in dump(self).items() if name not in unused}
