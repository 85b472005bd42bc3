"""The settings of `self-insurance`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from reservecli.analyses.base import Settings
from reservecli.analyses.common.settings import Simulating
from reservecli.core.self_insurance.model import Basis
from reservecli.inputs.settings import TableSource
from reservecli.settings import Flag, Rate, Share

MOST_EXPONENT = 2
Uncertainty = Annotated[Rate, Field(ge=0, le=2)]


class SelfInsuranceSettings(Simulating, Settings):
    """What to pay into a trust so that it covers open claims, IBNR and the coming year, by confidence level.

    DATA is a table with a row for each accident year.
    """

    years: TableSource
    """A row for each `origin` year: `expected_claims`, `mean_indemnity`, `mean_alae`, `retention` and
    `aggregate_remaining`."""
    report_pattern: Annotated[TableSource, Flag()]
    """The `share` of claims and their `severity_relativity` by report `lag`, where 1 is the accident year."""
    payment_pattern: Annotated[TableSource, Flag()]
    """The same by payment `lag`, where 1 is the year of report."""
    open_claims: Annotated[TableSource | None, Flag()] = None
    """Claims reported and not paid: `origin`, `mean_indemnity`, and perhaps `report_lag` and `count`."""
    target_year: Annotated[Annotated[int, Field(ge=1, le=9000)] | None, Flag()] = None
    """The coming year, at whose start the trust is valued. The last of `years` when left out."""
    assets: Annotated[float, Field(ge=-1e18, le=1e18), Flag()] = 0.0
    """What the trust holds at that date."""
    discount_rate: Annotated[Rate, Field(gt=-0.5, lt=1), Flag()]
    """The annual effective rate that the trust earns."""
    timing: Share = 0.5
    """How far through its year each payment is made: 0 at the start, 1 at the end."""
    severity_cv: Annotated[float, Field(gt=0, le=100), Flag()]
    """The standard deviation of one claim's unlimited indemnity over its mean."""
    expense_only_share: Share = 0.0
    """The share of claims that close with ALAE and no indemnity."""
    alae_exponent: Annotated[float, Field(ge=0, le=MOST_EXPONENT)] | None = None
    """A claim's expected ALAE is in proportion to its indemnity to this power."""
    alae_by_indemnity: TableSource | None = None
    """Fit that power instead, to bands of claim size: `mean_indemnity`, `mean_alae` and `count`."""
    alae_log_variance: Annotated[float, Field(ge=0, le=10)] | None = None
    """The variance of the logarithm of ALAE among claims of one size."""
    alae_treatment: Literal["pro_rata", "included"] = "pro_rata"
    """Whether ALAE is shared with the excess insurer as indemnity is, or counts towards retention and aggregate."""
    frequency_uncertainty: Uncertainty = 0.0
    """The standard deviation of a factor on each year's expected number of claims."""
    severity_uncertainty: Uncertainty = 0.0
    """The standard deviation of a factor on the mean size of each year's unreported claims."""
    retention_index_rate: Share = 0.0
    """The retention grows at this rate for each year from accident to payment."""
    retention_index_amount: Annotated[float, Field(ge=0, le=1e18)] = 0.0
    """Or it grows by this amount a year."""
    open_severity_basis: Basis = "unpaid"
    """Whether an open claim's `mean_indemnity` is its own, or that of all claims reported with it, paid or not."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for pair in (("alae_exponent", "alae_by_indemnity"), ("retention_index_rate", "retention_index_amount")):
            if len(self.changed(*pair)) == 2:
                raise ValueError(f"give {pair[0]} or {pair[1]}, not both")
        return self
