"""The settings of the `asbestos` command."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from reservecli.analyses.base import Settings
from reservecli.analyses.common.settings import Simulating
from reservecli.core.arrays import Floats
from reservecli.core.asbestos.coverage import Rule
from reservecli.inputs.settings import TableSource
from reservecli.settings import (
    Flag,
    Level,
    Model,
    Rate,
    Share,
    Text,
    Texts,
    as_list,
)

ESTIMATES = ("low", "medium", "high")
FIRST_YEAR, LAST_YEAR = 1850, 2300
MOST_YEARS = 200
"""How far a projection may run."""

Year = Annotated[int, Field(ge=FIRST_YEAR, le=LAST_YEAR)]
Amount = Annotated[Rate, Field(ge=0, le=1e18)]
Pattern = Annotated[list[Share], Field(min_length=1, max_length=MOST_YEARS)]
PureMethod = Literal["judgmental", "emergence", "account", "policy"]


class Range(Model):
    """Low, medium and high values. One number stands for all three, and a list for low and high or for all three."""

    low: Amount
    """The low value."""
    medium: Amount | None = None
    """Midway between the other two when left out."""
    high: Amount
    """The high value."""

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, value: Any) -> Any:
        if isinstance(value, dict | Range):
            return value
        if not isinstance(value, list | tuple):
            return {"low": value, "high": value}
        if len(value) not in (2, 3):
            raise ValueError("give one number, [low, high] or [low, medium, high]")
        return dict(zip(ESTIMATES if len(value) == 3 else ("low", "high"), value, strict=True))

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if (np.diff(self.values) < 0).any():
            raise ValueError("low, medium and high must not fall")
        return self

    @property
    def values(self) -> Floats:
        return np.array([self.low, (self.low + self.high) / 2 if self.medium is None else self.medium, self.high])


class Cession(Model):
    ceded: Share
    """The share of the gross amount that is ceded."""
    collectible: Share = 1.0
    """The share of the ceded amount that will be collected."""


class AssumedSettings(Model):
    cedants: TableSource
    """One row per cedant, with our case reserve and the ceded IBNR and case reserves in its own statement."""
    inadequacy: Range | None = None
    """A multiplier for under-reserving by the cedants. 1 when left out."""
    scores: dict[Literal["speed", "quality", "risk_type", "activity"], dict[Text, Amount]] = Field(default_factory=dict)
    """The factor for each word in these columns of `cedants`, as in `{speed: {prompt: 1, slow: 1.2}}`."""


class JudgmentalSettings(Model):
    factor: Range
    """Pure IBNR as a multiple of the base."""
    base: Literal["ibner", "unpaid"] = "ibner"
    """The modelled insureds' unpaid amount, less their case reserves (`ibner`) or in full."""


class EmergenceSettings(Model):
    groups: TableSource
    """One row per exposure group: the new defendants a year and their average cost, with a decay and a trend."""
    years: Annotated[int, Field(ge=1, le=MOST_YEARS)]
    """For how many years new defendants will appear."""


class PureIbnrSettings(Model):
    judgmental: JudgmentalSettings | None = None
    """Runs the judgmental method."""
    emergence: EmergenceSettings | None = None
    """Runs the emergence method."""
    potential_policies: TableSource | None = None
    """Policies of known defendants that have not yet claimed, for the account and policy methods."""
    report_pattern: TableSource | None = None
    """The `share` of those policies that will be reported in each future `year`, counted from 1."""
    report_year_trend: Annotated[Rate, Field(gt=-1, le=1)] = 0.0
    """The yearly change in the cost of a newly reported account."""
    accounts: TableSource | None = None
    """The known accounts' ultimate ground-up loss per policy year."""
    exclude_accounts: Texts = Field(default_factory=list)
    """Accounts to leave out, as too large to resemble any still unknown."""
    layer_bounds: Annotated[list[Amount], Field(min_length=2, max_length=200)] | None = None
    """The edges of the burn layers, ascending. Runs the account method."""
    burn_rates: TableSource | None = None
    """Selected burn rates, by the `attachment` of their layer, in place of the pooled ones."""
    policy_history: TableSource | None = None
    """The known accounts' policies with their liabilities. Runs the policy method."""
    loss_cost_factor: Range | None = None
    """A selected factor in place of the pooled one. Runs the policy method."""
    weights: dict[PureMethod, Share] = Field(default_factory=dict)
    """The weight of each method in the summary, adding up to 1."""
    additional: Range | None = None
    """A provision on top, for defendants not yet named and for reopened accounts."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        methods = self.methods
        if not methods and not self.additional:
            raise ValueError("give judgmental, emergence, layer_bounds, policy_history or loss_cost_factor")
        by_policy = {"account", "policy"} & set(methods)
        if by_policy and not (self.potential_policies and self.report_pattern):
            raise ValueError("the account and policy methods need potential_policies and report_pattern")
        if not by_policy and (
            idle := self.changed("potential_policies", "report_pattern", "report_year_trend", "accounts")
        ):
            raise ValueError(f"{idle[0]} needs layer_bounds, policy_history or loss_cost_factor")
        if self.layer_bounds and (np.diff(self.layer_bounds) <= 0).any():
            raise ValueError("layer_bounds must increase")
        if self.burn_rates and not self.layer_bounds:
            raise ValueError("burn_rates needs layer_bounds")
        if self.exclude_accounts and not self.accounts:
            raise ValueError("exclude_accounts needs accounts")
        if absent := [method for method in self.weights if method not in methods]:
            raise ValueError(f"the {absent[0]} method has a weight but no inputs")
        if self.weights and abs(sum(self.weights.values()) - 1) > 1e-6:
            raise ValueError("weights must add up to 1, since each method estimates the whole")
        return self

    @property
    def methods(self) -> list[PureMethod]:
        given: dict[PureMethod, object] = {
            "judgmental": self.judgmental,
            "emergence": self.emergence,
            "account": self.layer_bounds,
            "policy": self.policy_history or self.loss_cost_factor,
        }
        return [method for method, inputs in given.items() if inputs]


class IndustrySettings(Model):
    year: Year
    """The year at whose end the industry's figures stand."""
    basis: Literal["net", "gross"] = "net"
    """Whether they are net or gross of reinsurance. The benchmarks drawn from them are on the same basis."""
    cumulative_paid: Annotated[Amount, Field(gt=0)]
    """All that the industry had paid by then."""
    ultimate: Range
    """The industry's ultimate loss."""
    paid: TableSource | None = None
    """The industry's payments by `year`, in a column named after the basis."""
    incurred: Annotated[Amount, Field(gt=0)] | None = None
    """The industry's payments plus case reserves, for development on incurred amounts."""
    premiums: TableSource | None = None
    """The `company` and `industry` liability premiums of each exposed year, for a market share by premium."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.ultimate.low < self.cumulative_paid:
            raise ValueError("ultimate must not be below cumulative_paid")
        if self.incurred is not None and self.incurred < self.cumulative_paid:
            raise ValueError("incurred must not be below cumulative_paid")
        return self


class BenchmarkSettings(Model):
    survival_ratio: Annotated[Range | None, Flag()] = None
    """Reserves as a number of years' payments, undiscounted: one number, or a low and a high as in `[8,15]`."""
    annual_gross_paid: Range | None = None
    """The yearly payment that the ratio multiplies. The adjusted average of the last three years when left out."""
    annual_net_paid: Range | None = None
    """The same, net of reinsurance."""
    net_to_gross: Range | None = None
    """Take the yearly net payment as this share of the gross one."""
    gross_case_reserve: Amount | None = None
    """To turn gross benchmarks into IBNR. The summary's case reserves when left out."""
    net_case_reserve: Amount | None = None
    """To turn net benchmarks into IBNR."""
    industry: IndustrySettings | None = None
    """Runs the market share and loss development benchmarks."""
    market_share: Range | None = None
    """The selected share. When left out, the ratio of the company's payments to the industry's over `industry.paid`."""
    development_adjustment: Range | None = None
    """A judgment factor on the loss development benchmarks."""
    company_incurred: Amount | None = None
    """The company's payments plus case reserves, at the industry's date and on its basis."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.annual_net_paid and self.net_to_gross:
            raise ValueError("give annual_net_paid or net_to_gross, not both")
        if not self.industry and (idle := self.changed("market_share", "development_adjustment", "company_incurred")):
            raise ValueError(f"{idle[0]} needs industry")
        if self.industry and (self.industry.incurred is None) != (self.company_incurred is None):
            raise ValueError("give both company_incurred and industry.incurred, or neither")
        if any(share and share.high > 1 for share in (self.market_share, self.net_to_gross)):
            raise ValueError("market_share and net_to_gross are decimals, no greater than 1")
        return self


SIMULATION = (
    "simulations",
    "levels",
    "range_levels",
    "count_correlation",
    "severity_correlation",
    "last_year_correlation",
    "filing_concentration",
    "correlation_tests",
    "save_simulations",
)
_OF_INSUREDS = (
    "coverage",
    "patterns",
    "filings",
    "filing_years",
    "diseases",
    "projections",
    "block",
    "treaties",
    "rule",
)


class AsbestosSettings(Simulating, Settings):
    """Unpaid asbestos liabilities: from the ground up by insured, for assumed and unknown business, and by benchmarks.

    Each part runs when its tables are given. DATA is the paid history, which is enough for the benchmarks.
    """

    valuation_year: Annotated[Year | None, Flag()] = None
    """The estimate stands at the end of this year. The last year of the paid history when left out."""
    insureds: Annotated[TableSource | None, Flag()] = None
    """One row per modelled insured: its claim counts, severities and case reserve."""
    coverage: Annotated[TableSource | None, Flag()] = None
    """The coverage charts: one row per insured, policy year and layer, whoever wrote it."""
    patterns: Annotated[TableSource | None, Flag()] = None
    """The shares of future and of pending claims that close at each lag."""
    filings: TableSource | None = None
    """The weight or the count of each future year's filings, in place of a steady decay."""
    filing_years: TableSource | None = None
    """Distributions of the first and last filing years."""
    diseases: TableSource | None = None
    """The mix and cost of diseases, in place of one indemnity severity."""
    projections: TableSource | None = None
    """Ground-up cash flows from an outside study, in place of counts and severities."""
    block: TableSource | None = None
    """The policy years that share an insured's cost, with their weights. Its chart's years, equally, when left out."""
    rule: Annotated[Rule | None, Flag()] = None
    """How cost is spread over years and layers, for insureds whose own `rule` is blank."""
    treaties: Annotated[TableSource | None, Flag()] = None
    """The company's reinsurance, by policy year."""

    method: Annotated[Literal["simulation", "scenario"], Flag()] = "simulation"
    """Whether the modelled insureds are simulated, or projected once with every input at its mean."""
    range_levels: tuple[Level, Level] = (0.1, 0.9)
    """The quantiles of the modelled insureds' total that serve as its low and high estimates."""
    count_correlation: Annotated[Share, Flag()] = 0.0
    """The correlation between insureds' numbers of future claims."""
    severity_correlation: Annotated[Share, Flag()] = 0.0
    """The correlation between insureds' yearly changes in severity."""
    last_year_correlation: Annotated[Rate, Field(ge=-1, le=1)] = 0.0
    """The correlation between an insured's number of future claims and its last filing year."""
    filing_concentration: Annotated[float, Field(ge=1, le=1e9)] | None = None
    """Adds Dirichlet noise to the shares filed each year. The larger, the less noise."""
    correlation_tests: Annotated[list[Share], Field(max_length=21), BeforeValidator(as_list)] = Field(
        default_factory=lambda: [0.0, 0.25, 0.5, 0.75, 1.0]
    )
    """Simulate the total again with both correlations between insureds at each of these. `[]` skips it."""

    small_accounts: TableSource | None = None
    """The claims department's low, medium and high estimates for groups of accounts too small to model."""
    calibration: Amount | None = None
    """A factor on those estimates. By default, modelled over estimated cost for insureds with a `claims_estimate`."""
    assumed: AssumedSettings | None = None
    """Assumed reinsurance without data by insured."""
    pure_ibnr: PureIbnrSettings | None = None
    """Insureds that have not yet made a claim."""
    cessions: dict[Literal["small_accounts", "assumed", "pure_ibnr"], Cession] = Field(default_factory=dict)
    """What is ceded of the other components. By default, nothing of `assumed`, and the modelled share of the rest."""
    payment_pattern: Pattern | None = None
    """The share of those components paid in each future year. As for the modelled insureds when left out."""

    paid_history: TableSource | None = None
    """The company's gross and net payments by year."""
    benchmarks: BenchmarkSettings = Field(default_factory=BenchmarkSettings)
    """Selections and industry figures for the benchmarks."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.insureds and not self.coverage:
            raise ValueError("insureds needs coverage")
        if not self.insureds and (idle := self.changed(*_OF_INSUREDS, "method", *SIMULATION)):
            raise ValueError(f"{idle[0]} applies to modelled insureds, so it needs insureds")
        if not self.insureds and self.pure_ibnr and self.pure_ibnr.judgmental:
            raise ValueError("pure_ibnr.judgmental is a multiple of the modelled amount, so it needs insureds")
        if not self.paid_history and self.changed("benchmarks"):
            raise ValueError("benchmarks needs paid_history")
        if not self.small_accounts and self.calibration is not None:
            raise ValueError("calibration needs small_accounts")
        if absent := [name for name in self.cessions if not getattr(self, name)]:
            raise ValueError(f"cessions.{absent[0]} needs {absent[0]}")
        if self.payment_pattern and not (self.small_accounts or self.assumed or self.pure_ibnr):
            raise ValueError("payment_pattern needs small_accounts, assumed or pure_ibnr")
        if self.range_levels[0] >= self.range_levels[1]:
            raise ValueError("the first of range_levels must be below the second")
        return self
