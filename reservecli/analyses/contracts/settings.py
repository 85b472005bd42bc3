"""The settings of `contracts`."""

from typing import Annotated

from pydantic import Field

from reservecli.analyses.base import Settings
from reservecli.analyses.contracts import columns
from reservecli.core.contracts.lags import ExposureDate
from reservecli.core.contracts.methods import Method
from reservecli.core.contracts.reserving import FeaturesAt, RetroMethod
from reservecli.inputs.settings import PeriodText, TableSource
from reservecli.marks import ANNUAL_RATE, Formerly, Holds, IdleWithout
from reservecli.settings import Flag, Level, Model, Rate, Share, Texts

Months = Annotated[int, Field(ge=0, le=1200)]
_NEEDS_DISTRIBUTIONS = IdleWithout("distributions", "claim_models")


class PortfolioCheck(Model):
    """A simulation of the whole book."""

    group_size: Annotated[int, Field(ge=1, le=1_000_000)]
    """How many contracts, drawn afresh in each trial, share one percentile of loss. 1 makes them independent."""
    simulations: Annotated[int, Field(ge=100, le=1_000_000)] = 10_000
    """How many outcomes to simulate."""
    confidence_level: Level = 0.99
    """The probability level of the bad outcome that is compared with the capital."""


class ContractsSettings(Settings):
    """Reserve a reinsurance book contract by contract, with loss-sensitive terms at their expected value.

    DATA is the table of contracts.
    """

    contracts: Annotated[TableSource | None, Holds(columns.Contracts)] = None
    """A row for each `contract`, with its dates, basis, type, premium, loss ratio and patterns."""
    experience: Annotated[TableSource | None, Flag(), Holds(columns.ExperienceRows)] = None
    """Cumulative `earned_premium`, `paid` and `incurred` by `contract`, `origin` and `valuation`, before features."""
    patterns: Annotated[TableSource | None, Flag(), Holds(columns.Patterns)] = None
    """Accident-year patterns: `pattern`, `age` in months and the share `developed`."""
    features: Annotated[TableSource | None, Flag(), Holds(columns.FeatureRows)] = None
    """A row for each `contract` that has a corridor, cap, retrospective premium or loss-sensitive commission."""
    distributions: Annotated[TableSource | None, Flag(), Holds(columns.Distributions)] = None
    """Scenarios of a contract's total loss: `distribution`, `loss` and `probability`. Only the shape is used."""
    claim_models: Annotated[TableSource | None, Holds(columns.ClaimModels)] = None
    """Distributions built from claim counts and sizes: a row for each `distribution`, as for a layer of `aggregate`."""
    sliding_scales: Annotated[TableSource | None, Holds(columns.SlidingScales), IdleWithout("features")] = None
    """The points of each `sliding_scale`: a `loss_ratio` and the rate of `commission` at it."""
    seasonality: Annotated[TableSource | None, Holds(columns.Seasonalities)] = None
    """A `weight` for each `month` from 1 to 12 of each `seasonality`."""
    capital: Annotated[TableSource | None, Flag(), Holds(columns.Commitments)] = None
    """The `amount` committed to each `contract` in each `year`, counting from 0 at its inception."""
    as_of: Annotated[PeriodText | None, Flag()] = None
    """The date to reserve at. The latest in `experience` when left out."""
    prior_as_of: Annotated[PeriodText | None, Flag()] = None
    """The start of the period for actual against expected. The valuation before in `experience` when left out."""
    group_by: Annotated[Texts, Flag()] = Field(default_factory=list)
    """A column of the contracts to add up by, or several joined by `+`. Repeat for more roll-ups."""
    method: Annotated[Method, Flag()] = "expected_then_bornhuetter_ferguson"
    """The method for contracts that name none."""
    green_months: Months = 0
    """For this long after inception, those contracts stay at their expected loss ratio."""
    lag_threshold: Share = 0.1
    """The incurred lag at which expected_then_bornhuetter_ferguson changes over."""
    band: Share = 0.25
    """How far collared_chain_ladder may stray from incurred Bornhuetter-Ferguson, as a share of it."""
    ramp: Annotated[int, Field(ge=1, le=5)] | None = None
    """Which ramp, from slow to fast, fills in the first year of an annual pattern. By its 12-month lag if left out."""
    exposure_date: ExposureDate = "median"
    """The centre of a piece's exposure: the median to the nearest half month, as in the paper, or the exact mean."""
    quota_share_delay_months: Months = 3
    """The months by which a quota share's losses are behind the valuation, where no `loss_date` is given."""
    accrue_premium: bool = True
    """Whether premium runs to the valuation, where no `premium_date` is given. If not, it stops at the loss date."""
    features_at: Annotated[FeaturesAt, Flag(), IdleWithout("features")] = "expected"
    """Book features at their expected value, or at their value for the selected ultimate."""
    retro_method: Annotated[RetroMethod, IdleWithout("features"), IdleWithout("features_at: expected")] = (
        "insurance_charge"
    )
    """Release a retrospective premium's priced insurance charge with the lag, or value it like other features."""
    low: Annotated[Annotated[Rate, Field(gt=0, lt=0.5)] | None, _NEEDS_DISTRIBUTIONS] = None
    """The level of a contract's distribution for the low loss ratio in `ranges`. It mirrors `high` when left out."""
    high: Annotated[Rate, Field(gt=0.5, lt=1), Formerly("range_level"), _NEEDS_DISTRIBUTIONS] = 0.9
    """The level for the high loss ratio."""
    discount_rate: Annotated[Annotated[Rate, Field(gt=-0.5, le=1)] | None, Flag(), ANNUAL_RATE] = None
    """The yearly rate for present values, for contracts that give none."""
    tax_rate: Annotated[Share, Flag()] = 0.0
    """The rate of tax on profit."""
    available_capital: Annotated[Annotated[float, Field(gt=0)] | None, IdleWithout("capital")] = None
    """The capital to compare each calendar year's commitments with."""
    portfolio_check: PortfolioCheck | None = None
    """Simulate the book, to test its capital and to give `materiality` and `capital` a distribution."""
