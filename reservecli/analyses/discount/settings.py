"""The settings of `discount`."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from reservecli.analyses.common.curves import PublishedTaxFactors, SpotRates
from reservecli.analyses.common.development import LinkRatioSettings
from reservecli.analyses.common.patterns import PatternTable
from reservecli.analyses.common.payments import UnpaidTable
from reservecli.analyses.common.settings import MOST_YEARS, Yield
from reservecli.inputs.settings import TableSource
from reservecli.marks import ANNUAL_RATE, VARIATION, Excludes, Formerly, Holds, IdleWithout, Requires, WholeBook
from reservecli.settings import Flag, From, Level, Rate, Share, as_list

Shift = Annotated[Rate, Field(ge=-0.2, le=0.2)]


class DiscountSettings(LinkRatioSettings):
    """The present value of unpaid losses, with duration, tax discount factors, a risk adjustment and a risk margin.

    Payments come from another analysis, from a table of unpaid losses and a pattern, or from Mack's chain ladder on
    paid triangles. A pattern alone gives discount factors.
    """

    source: Annotated[From | None, Flag(), Excludes("unpaid")] = Field(None, alias="from")
    """The analysis of paid losses whose reserve is discounted. It takes the place of `data` and `development`."""
    unpaid: Annotated[TableSource | None, Flag(), Holds(UnpaidTable), Requires("payment_pattern"), WholeBook()] = None
    """Unpaid losses by age, to pay out by `payment_pattern`."""
    payment_pattern: Annotated[TableSource | None, Flag(), Holds(PatternTable), Formerly("pattern")] = None
    """When losses are paid. It re-times any reserve."""
    ultimate_year: Annotated[
        Annotated[int, Field(ge=1, le=MOST_YEARS)] | None, Flag(), IdleWithout("payment_pattern")
    ] = None
    """Keep the pattern up to its first fall, then draw a straight line to 100% at the end of this development year."""
    discount_rate: Annotated[Yield | None, Flag(), Excludes("yield_curve"), ANNUAL_RATE] = None
    """One annual effective rate for all terms."""
    yield_curve: Annotated[TableSource | None, Flag(), Holds(SpotRates)] = None
    """Annual effective spot rates instead."""
    spread: Annotated[Shift, IdleWithout("discount_rate", "yield_curve")] = 0.0
    """Added to the rate or the curve, such as an illiquidity premium."""
    timing: Share = 0.5
    """How far through its period each payment is made: 0 at the start, 1 at the end."""
    rate_shifts: Annotated[list[Shift], BeforeValidator(as_list), Field(max_length=100)] = Field(
        default_factory=lambda: [-0.01, 0.01]
    )
    """Parallel changes in rates at which to value the reserve again."""
    rates: Annotated[list[Yield], BeforeValidator(as_list), Field(max_length=100), Flag()] = Field(default_factory=list)
    """Flat rates for a table of discount factors by age."""
    tax_discount_rate: Annotated[Yield | None, Flag()] = None
    """Build tax discount factors at this rate, on `tax_pattern` or else on the payout pattern."""
    tax_pattern: Annotated[TableSource | None, Holds(PatternTable), Requires("tax_discount_rate")] = None
    """The pattern that the tax authority prescribes."""
    tax_factors: Annotated[
        TableSource | None, Holds(PublishedTaxFactors), Excludes("tax_pattern", "tax_discount_rate")
    ] = None
    """Published tax discount factors instead."""
    confidence_level: Annotated[Level | None, Flag()] = None
    """Give an IFRS 17 risk adjustment at this level of the reserve's distribution."""
    risk_measure: Annotated[Literal["var", "tvar"], IdleWithout("confidence_level")] = "var"
    """Whether the risk adjustment reaches the quantile at `confidence_level`, or the mean beyond it."""
    cost_of_capital: Annotated[Share | None, Flag()] = None
    """Give a risk margin that charges this annual rate on the capital for one-year risk."""
    capital_level: Annotated[Level, IdleWithout("cost_of_capital")] = 0.995
    """The quantile of the one-year result that capital covers."""
    capital_runoff: Annotated[Literal["risk", "reserve"] | None, IdleWithout("cost_of_capital")] = None
    """What later years' capital follows: each year's one-year risk (the default where it is known) or the reserve."""
    risk_from: Annotated[From | None, Excludes("cv"), IdleWithout("confidence_level", "cost_of_capital")] = None
    """Take distributions for the margins from this analysis, scaled to the reserve that is discounted."""
    cv: Annotated[Annotated[Rate, Field(gt=0, le=10)] | None, IdleWithout("confidence_level"), VARIATION] = None
    """Or take a lognormal with this coefficient of variation, for the risk adjustment."""
