"""The settings of `fit-ldf`, and the model that they describe."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from reservecli.analyses.base import Outcome
from reservecli.analyses.common.development import Age
from reservecli.analyses.common.portfolio import PortfolioSettings
from reservecli.analyses.common.triangles import TriangleSettings
from reservecli.core.clark.curve import Basis, Part
from reservecli.core.clark.families import Family
from reservecli.core.clark.model import GrowthModel, Information
from reservecli.core.triangles.triangle import Triangle
from reservecli.errors import SegmentError, listing
from reservecli.marks import ANNUAL_RATE, Excludes, Requires
from reservecli.settings import Flag, Model, Rate, Share, Text, Texts, as_list


class GivenCurve(Model):
    curve: Family
    """Its family."""
    omega: Annotated[float, Field(ge=0.01, le=50)]
    """Its shape."""
    theta: Annotated[float, Field(ge=0.01, le=12_000)]
    """Its scale in months."""
    share: Annotated[Share, Field(gt=0)] = 1.0
    """Its share of each origin's ultimate."""


class FitLdfSettings(PortfolioSettings, TriangleSettings):
    """Reserves from a growth curve fitted to the increments (Clark 2003), with process and parameter error."""

    method: Annotated[Literal["ldf", "cape_cod"] | None, Flag()] = None
    """An ultimate for each origin, or one loss ratio on exposure. Cape Cod if exposure is given."""
    curve: Annotated[Family, Flag()] = "loglogistic"
    """The family of the growth curve. Loglogistic and lognormal tails are heavy; Weibull and gamma are light."""
    truncate_age: Annotated[Age | None, Flag()] = None
    """The age in months at which development stops. Without it the curve runs for ever."""
    basis: Basis = "accident"
    """Whether origins are accident periods or policy periods."""
    horizon_months: Age = 12
    """The length of the next period, whose emergence is projected."""
    discount_rate: Annotated[
        Annotated[Rate, Field(gt=-1, lt=1)] | None, Flag(), Requires("truncate_age"), ANNUAL_RATE
    ] = None
    """Also give the reserve discounted at this annual rate. For paid data; needs `truncate_age`."""
    prospective_premium: Annotated[float, Field(gt=0)] | None = None
    """Cape Cod: also project the losses of a coming period with this much exposure."""
    variance_power: Annotated[float, Field(ge=0, le=3), Flag(), Requires("truncate_age")] = 1.0
    """Variance goes as this power of the mean: 0 is least squares, 2 a constant CV. Any but 1 needs `truncate_age`."""
    origin_trend: Annotated[bool, Flag(), Excludes("origin_breaks")] = False
    """Let the curve's scale change at a steady yearly rate from origin to origin."""
    origin_breaks: Texts = Field(default_factory=list)
    """Origins, as results label them, from which a curve of its own applies."""
    weights: dict[Text, Annotated[float, Field(ge=1e-6, le=1e6)]] = Field(default_factory=dict)
    """By origin, what the variance of its increments is divided by, past and future. 1 for the others."""
    shift_months: Annotated[Annotated[float, Field(ge=0, lt=12)] | None, Requires("basis: accident")] = None
    """Measure delays from this far into an accident period. Its middle by default; 0 is its start."""
    information: Information = "observed"
    """The information matrix behind the parameter error."""
    mixture: Annotated[
        list[GivenCurve],
        BeforeValidator(as_list),
        Field(max_length=20),
        Excludes("curve", "origin_trend", "origin_breaks"),
    ] = Field(default_factory=list)
    """Given curves for classes of risk, in place of a fitted one. Only the ultimates or the loss ratio are fitted."""
    details: Annotated[bool, Flag()] = False
    """Also give the curve's hazard, quantiles and moments, each future cell, and the chain ladder's reserve."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.variance_power != 1 and self.prospective_premium:
            raise ValueError("prospective_premium needs variance_power: 1, since its losses are not truncated")
        if self.mixture and abs(sum(part.share for part in self.mixture) - 1) > 1e-6:
            raise ValueError("the shares in mixture must add up to 1")
        return self


def growth_model(settings: FitLdfSettings, triangle: Triangle, outcome: Outcome) -> GrowthModel:
    labels = [str(origin) for origin in triangle.origins] if settings.weights or settings.origin_breaks else []
    if unknown := [origin for origin in settings.origin_breaks if origin not in labels[1:]]:
        raise SegmentError(
            f"origin_breaks names {listing(unknown)}. Give origins of the triangle that are after its first, "
            f"{labels[0]}; the last is {labels[-1]}."
        )
    if unknown := [origin for origin in settings.weights if origin not in labels]:
        outcome.warn(f"weights names origin {listing(unknown)}, which the triangle does not have.")
    if settings.shift_months is not None and settings.shift_months >= triangle.origin_months:
        raise SegmentError(f"shift_months must be less than the origin period, {triangle.origin_months} months.")
    whole = sum(part.share for part in settings.mixture)
    return GrowthModel(
        settings.curve,
        settings.method == "cape_cod" if settings.method else triangle.exposure is not None,
        settings.basis,
        settings.shift_months,
        settings.variance_power,
        np.array([settings.weights.get(label, 1.0) for label in labels]) if settings.weights else None,
        settings.origin_trend,
        tuple(sorted({labels.index(origin) for origin in settings.origin_breaks})),
        settings.information,
        tuple(Part(part.share / whole, part.curve, part.omega, part.theta) for part in settings.mixture),
    )
