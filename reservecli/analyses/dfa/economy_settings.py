"""The settings and input tables of the economy. None of its parameters has a default."""

from math import nan
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from reservecli.analyses.common.declared import Choice, InputTable, Number, Unparsed, Whole
from reservecli.core.dfa.shape import MEASURES
from reservecli.inputs.settings import TableSource
from reservecli.marks import ANNUAL_RATE, Holds
from reservecli.settings import Model, Rate, Share

Speed = Annotated[float, Field(ge=1e-4, le=12)]
"""The upper bound keeps weekly and monthly steps stable."""
MeanRate = Annotated[Rate, Field(gt=0, le=1)]
LogVariance = Annotated[float, Field(ge=-30, le=2)]


class EconomicScenarios(InputTable):
    """A row for each scenario and year."""

    scenario = Unparsed("Its name or number.")
    year = Whole("0 for today, and then each year-end.", minimum=0)
    inflation = Number("The rise in prices over that year.", blank=nan, above=-1)
    equity_return = Number("The total return on shares over that year.", blank=nan, minimum=-1)
    weight = Unparsed("Scenarios are equally likely, so it must be the same in every row.", also=["probability"])

    other_columns = "The zero-coupon yield at the maturity that it is named for, as in `y3m`, `y1` and `y10`."


class Curves(InputTable):
    """A row for each curve of zero-coupon yields."""

    y3m = Number("At three months.")
    y1 = Number("At one year.")
    y3 = Number("At three years.")
    y10 = Number("At ten years.")


class History(InputTable):
    """A row for each observed curve, or for each measure of their shape."""

    y3m = Number("The yield at three months.", absent=nan, spare=True)
    y1 = Number("At one year.", absent=nan, spare=True)
    y3 = Number("At three years.", absent=nan, spare=True)
    y10 = Number("At ten years.", absent=nan, spare=True)
    measure = Choice("Or a measure of shape.", among=MEASURES, absent="")
    slope = Number("Its slope against the three-month yield.", absent=nan, spare=True)
    at_6pct = Number("Its fitted value at a yield of 6%.", absent=nan, spare=True, minimum=-0.1, maximum=0.1)
    resid_sd = Number("The standard deviation about that fit.", absent=nan, spare=True, minimum=0, maximum=0.1)

    key = ("measure",)


class HullWhiteSettings(Model):
    model: Literal["hull_white"]
    """Hull-White: one normal factor about the forward rates of `yield_curve`."""
    speed: Speed
    """How fast a shock to the short rate dies away, per year."""
    volatility: Annotated[Rate, Field(ge=0, le=0.05)]
    """The standard deviation of the short rate over a year, before it reverts: 0.01 is one percentage point."""


class CirSettings(Model):
    model: Literal["cir"]
    """Cox-Ingersoll-Ross: one factor."""
    initial_rate: Share
    """Today's short rate, continuously compounded."""
    speed: Speed
    """How fast the short rate reverts to its mean, per year."""
    mean_rate: MeanRate
    """The mean that it reverts to."""
    volatility: Annotated[Rate, Field(ge=1e-4, le=1)]
    """Times the square root of the short rate, its standard deviation over a year."""
    risk_price: Annotated[float, Field(ge=-12, le=12)]
    """The market price of risk. Above zero it raises long yields."""


class LogVarianceSettings(Model):
    initial: LogVariance
    """Today's logarithm of the squared volatility."""
    mean: LogVariance
    """The mean that it reverts to."""
    speed: Speed
    """How fast it reverts, per year."""
    volatility: Annotated[float, Field(ge=0, le=10)]
    """Its own volatility."""


class MeanRateSettings(Model):
    initial: Share
    """The level that the short rate is reverting to today."""
    mean: MeanRate
    """The mean that this level reverts to."""
    speed: Speed
    """How fast it reverts, per year."""
    volatility: Share
    """Times the square root of the level, its standard deviation over a year."""


class RiskProcessSettings(Model):
    speed: Speed
    """How fast the prices of risk revert to their means, per year."""
    correlation: Annotated[float, Field(ge=-1, le=1)]
    """Of their shocks with those of the mean rate."""
    rate_sd: float
    """The long-run standard deviation of `risk_price`."""
    mean_rate_sd: float
    """The long-run standard deviation of `mean_rate_risk_price`. A negative one moves against `risk_price`."""


class AndersenLundSettings(Model):
    model: Literal["andersen_lund"]
    """Andersen-Lund: the short rate, its mean and its volatility all move."""
    initial_rate: Share
    """Today's short rate, continuously compounded."""
    speed: Speed
    """How fast the short rate reverts to its mean, per year."""
    elasticity: Annotated[float, Field(ge=0, le=2)]
    """The power of the short rate in its volatility."""
    log_variance: LogVarianceSettings
    """The process of the logarithm of the squared volatility."""
    mean_rate: MeanRateSettings
    """The process of the level that the short rate reverts to."""
    risk_price: float
    """The market price of the short rate's risk. Pricing adds it, times the volatility and the rate, to the drift."""
    mean_rate_risk_price: float
    """The market price of the mean rate's risk. Pricing adds it, times the mean rate, to that rate's drift."""
    risk_process: RiskProcessSettings | None = None
    """Makes the two prices of risk stochastic."""


def _model_name(rates: Any) -> str:
    return str(rates.get("model") if isinstance(rates, dict) else getattr(rates, "model", None))


RateSettings = Annotated[
    Annotated[CirSettings, Tag("cir")]
    | Annotated[AndersenLundSettings, Tag("andersen_lund")]
    | Annotated[HullWhiteSettings, Tag("hull_white")],
    Discriminator(
        _model_name, custom_error_type="model", custom_error_message="give model: hull_white, cir or andersen_lund"
    ),
]


class InflationRegression(Model):
    initial_quarterly_ratio: Annotated[float, Field(ge=0.9, le=1.2)]
    """The price index over that of the quarter before, in each of the last four quarters: 1.0075 is 3% a year."""
    lag_mean: Annotated[float, Field(ge=0.9, le=1.1)]
    """The coefficient of the mean of the last four ratios. The regression has no constant."""
    spread_10y_1y: float
    """The coefficient of the 10-year yield less the 1-year yield."""
    spread_10y_5y_lag2: float
    """The coefficient of the 10-year yield less the 5-year yield, two quarters ago."""
    spread_6m_3m_lag3: float
    """The coefficient of the 6-month yield less the 3-month yield, three quarters ago."""
    sd: Annotated[Rate, Field(ge=0, le=0.1)]
    """The standard deviation of the quarterly error."""


class EquityRegression(Model):
    constant: Annotated[float, Field(ge=0.5, le=1.5)]
    """The constant in the regression of share prices over those of the quarter before, such as 1.02."""
    inflation_change: float
    """The coefficient of the change in the quarterly inflation ratio over four quarters."""
    relative_spread: float
    """The coefficient of last quarter's change in the long spread less this quarter's in the short spread."""
    sd: Share
    """The standard deviation of the quarterly error."""
    dividend_yield: Share = 0.0
    """Added to each year's return, since the regression is for prices alone."""


class YearlyChangeSettings(Model):
    mean: Annotated[Rate, Field(gt=-1, le=1), ANNUAL_RATE]
    """The expected change over a year. For equity it is the total return, dividends included."""
    volatility: Share
    """Its standard deviation. It is independent of other years and of interest rates."""


def _form(block: Any) -> str:
    if isinstance(block, dict):
        return "lognormal" if block.keys() & YearlyChangeSettings.model_fields.keys() else "regression"
    return "lognormal" if isinstance(block, YearlyChangeSettings) else "regression"


_Lognormal = Annotated[YearlyChangeSettings, Tag("lognormal")]
InflationSettings = Annotated[_Lognormal | Annotated[InflationRegression, Tag("regression")], Discriminator(_form)]
EquitySettings = Annotated[_Lognormal | Annotated[EquityRegression, Tag("regression")], Discriminator(_form)]


class ShapeTestSettings(Model):
    years: Annotated[int, Field(ge=1, le=50)] = 3
    """How far ahead the curves of `interest_rates` or `scenarios` are tested."""
    curves: Annotated[TableSource | None, Holds(Curves)] = None
    """Other curves to test, one a row: `y3m`, `y1`, `y3` and `y10`."""
    history: Annotated[TableSource | None, Holds(History)] = None
    """What to compare with: observed curves in the same form, or rows of `measure`, `slope`, `at_6pct`, `resid_sd`."""
