"""The settings of the `asbestos` command."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from reservecli.analyses.asbestos import columns
from reservecli.analyses.base import Settings
from reservecli.analyses.common.patterns import PatternTable
from reservecli.analyses.common.settings import MOST_YEARS, Simulating
from reservecli.analyses.common.year_end import AS_A_YEAR
from reservecli.core.arrays import Floats
from reservecli.core.asbestos.coverage import Rule
from reservecli.inputs.settings import TableSource
from reservecli.marks import ANNUAL_RATE, MULTIPLIER, Excludes, Formerly, Holds, Requires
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

_OF_INSUREDS = Requires("insureds")
_BY_POLICY = Requires("layer_bounds", "policy_history", "loss_cost_factor")


Year = Annotated[int, Field(ge=columns.FIRST_YEAR, le=columns.LAST_YEAR)]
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
    cedants: Annotated[TableSource, Holds(columns.Cedants)]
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
    groups: Annotated[TableSource, Holds(columns.DefendantGroups)]
    """One row per exposure group: the new defendants a year and their average cost, with a decay and a trend."""
    years: Annotated[int, Field(ge=1, le=MOST_YEARS)]
    """For how many years new defendants will appear."""


class PureIbnrSettings(Model):
    judgmental: JudgmentalSettings | None = None
    """Runs the judgmental method."""
    emergence: EmergenceSettings | None = None
    """Runs the emergence method."""
    potential_policies: Annotated[TableSource | None, Holds(columns.PotentialPolicies), _BY_POLICY] = None
    """Policies of known defendants that have not yet claimed, for the account and policy methods."""
    report_pattern: Annotated[TableSource | None, Holds(PatternTable), _BY_POLICY] = None
    """The `share` of those policies that will be reported in each future `year`, counted from 1."""
    report_year_trend: Annotated[Rate, Field(gt=-1, le=1), ANNUAL_RATE, _BY_POLICY] = 0.0
    """The yearly change in the cost of a newly reported account."""
    accounts: Annotated[TableSource | None, Holds(columns.Accounts), _BY_POLICY] = None
    """The known accounts' ultimate ground-up loss per policy year."""
    exclude_accounts: Annotated[Texts, Requires("accounts")] = Field(default_factory=list)
    """Accounts to leave out, as too large to resemble any still unknown."""
    layer_bounds: Annotated[list[Amount], Field(min_length=2, max_length=200)] | None = None
    """The edges of the burn layers, ascending. Runs the account method."""
    burn_rates: Annotated[TableSource | None, Holds(columns.BurnRates), Requires("layer_bounds")] = None
    """Selected burn rates, by the `attachment` of their layer, in place of the pooled ones."""
    policy_history: Annotated[TableSource | None, Holds(columns.PolicyHistory)] = None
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
        if self.layer_bounds and (np.diff(self.layer_bounds) <= 0).any():
            raise ValueError("layer_bounds must increase")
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
    paid: Annotated[TableSource | None, Holds(columns.IndustryPaid)] = None
    """The industry's payments by `year`, in a column named after the basis."""
    incurred: Annotated[Amount, Field(gt=0)] | None = None
    """The industry's payments plus case reserves, for development on incurred amounts."""
    premiums: Annotated[TableSource | None, Holds(columns.Premiums)] = None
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
    net_to_gross: Annotated[Range | None, Excludes("annual_net_paid")] = None
    """Take the yearly net payment as this share of the gross one."""
    gross_case_reserve: Amount | None = None
    """To turn gross benchmarks into IBNR. The summary's case reserves when left out."""
    net_case_reserve: Amount | None = None
    """To turn net benchmarks into IBNR."""
    industry: IndustrySettings | None = None
    """Runs the market share and loss development benchmarks."""
    market_share: Annotated[Range | None, Requires("industry")] = None
    """The selected share. When left out, the ratio of the company's payments to the industry's over `industry.paid`."""
    development_adjustment: Annotated[Range | None, Requires("industry")] = None
    """A judgment factor on the loss development benchmarks."""
    company_incurred: Annotated[Amount | None, Requires("industry")] = None
    """The company's payments plus case reserves, at the industry's date and on its basis."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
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


class AsbestosSettings(Simulating, Settings):
    """Unpaid asbestos liabilities: from the ground up by insured, for assumed and unknown business, and by benchmarks.

    Each part runs when its tables are given. DATA is the paid history, which is enough for the benchmarks.
    """

    as_of: Annotated[Annotated[Year, AS_A_YEAR] | None, Flag(), Formerly("valuation_year")] = None
    """The year at whose end the estimate stands, or its 31 December. By default the last of the paid history."""
    insureds: Annotated[TableSource | None, Flag(), Holds(columns.Insureds)] = None
    """One row per modelled insured: its claim counts, severities and case reserve."""
    coverage: Annotated[TableSource | None, Flag(), Holds(columns.Policies), _OF_INSUREDS] = None
    """The coverage charts: one row per insured, policy year and layer, whoever wrote it."""
    patterns: Annotated[TableSource | None, Flag(), Holds(columns.Closures), _OF_INSUREDS] = None
    """The shares of future and of pending claims that close at each lag."""
    filings: Annotated[TableSource | None, Holds(columns.FilingSchedule), _OF_INSUREDS] = None
    """The weight or the count of each future year's filings, in place of a steady decay."""
    filing_years: Annotated[TableSource | None, Holds(columns.FilingYears), _OF_INSUREDS] = None
    """Distributions of the first and last filing years."""
    diseases: Annotated[TableSource | None, Holds(columns.Diseases), _OF_INSUREDS] = None
    """The mix and cost of diseases, in place of one indemnity severity."""
    projections: Annotated[TableSource | None, Holds(columns.Projections), _OF_INSUREDS] = None
    """Ground-up cash flows from an outside study, in place of counts and severities."""
    block: Annotated[TableSource | None, Holds(columns.Block), _OF_INSUREDS] = None
    """The policy years that share an insured's cost, with their weights. Its chart's years, equally, when left out."""
    rule: Annotated[Rule | None, Flag(), _OF_INSUREDS] = None
    """How cost is spread over years and layers, for insureds whose own `rule` is blank."""
    treaties: Annotated[TableSource | None, Flag(), Holds(columns.TreatyTerms), _OF_INSUREDS] = None
    """The company's reinsurance, by policy year."""

    method: Annotated[Literal["simulation", "scenario"], Flag(), _OF_INSUREDS] = "simulation"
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

    small_accounts: Annotated[TableSource | None, Holds(columns.SmallAccounts)] = None
    """The claims department's low, medium and high estimates for groups of accounts too small to model."""
    calibration: Annotated[Amount | None, MULTIPLIER, Requires("small_accounts")] = None
    """A factor on those estimates. By default, modelled over estimated cost for insureds with a `claims_estimate`."""
    assumed: AssumedSettings | None = None
    """Assumed reinsurance without data by insured."""
    pure_ibnr: PureIbnrSettings | None = None
    """Insureds that have not yet made a claim."""
    cessions: dict[Literal["small_accounts", "assumed", "pure_ibnr"], Cession] = Field(default_factory=dict)
    """What is ceded of the other components. By default, nothing of `assumed`, and the modelled share of the rest."""
    payment_pattern: Annotated[Pattern | None, Requires("small_accounts", "assumed", "pure_ibnr")] = None
    """The share of those components paid in each future year. As for the modelled insureds when left out."""

    paid_history: Annotated[TableSource | None, Holds(columns.PaidHistory)] = None
    """The company's gross and net payments by year."""
    benchmarks: Annotated[BenchmarkSettings, Requires("paid_history")] = Field(default_factory=BenchmarkSettings)
    """Selections and industry figures for the benchmarks."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self.insureds and (idle := self.changed(*SIMULATION)):
            raise ValueError(f"{idle[0]} applies to modelled insureds, so it needs insureds")
        if not self.insureds and self.pure_ibnr and self.pure_ibnr.judgmental:
            raise ValueError("pure_ibnr.judgmental is a multiple of the modelled amount, so it needs insureds")
        if absent := [name for name in self.cessions if not getattr(self, name)]:
            raise ValueError(f"cessions.{absent[0]} needs {absent[0]}")
        if self.range_levels[0] >= self.range_levels[1]:
            raise ValueError("the first of range_levels must be below the second")
        return self
