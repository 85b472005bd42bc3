"""The settings of the `uncollectible` command."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from reservecli.analyses.base import Settings
from reservecli.analyses.common.settings import Simulating
from reservecli.analyses.common.year_end import YearEnd
from reservecli.analyses.uncollectible.columns import (
    CededContracts,
    Collateral,
    ContractPatterns,
    Draws,
    FailureRates,
    OffsetSchedule,
    RecoveriesDue,
    Reinsurers,
)
from reservecli.core.uncollectible.failures import Mode
from reservecli.inputs.settings import TableSource
from reservecli.marks import Formerly, Holds, IdleWithout, Requires
from reservecli.settings import Flag, From, Share


class UncollectibleSettings(Simulating, Settings):
    """The reserve for reinsurance that will not be collected, from ratings, the timing of recoveries and collateral."""

    reinsurers: Annotated[TableSource, Flag(), Holds(Reinsurers)]
    """One row per reinsurer, with its rating and the collateral and other offsets held."""
    recoveries: Annotated[TableSource | None, Holds(RecoveriesDue)] = None
    """What is due from each `reinsurer` in each `period`: a calendar year, or `current`."""
    source: Annotated[From | None, Flag()] = Field(None, alias="from")
    """Take recoveries from this `asbestos` analysis, beside any in the tables."""
    contracts: Annotated[TableSource | None, Holds(CededContracts), Requires("payment_pattern")] = None
    """Each reinsurer's `share` of each contract's ceded `unpaid` amount, to be spread by `payment_pattern`."""
    payment_pattern: Annotated[
        TableSource | None, Holds(ContractPatterns), Requires("contracts"), Formerly("payment_patterns")
    ] = None
    """The `share` of a contract's unpaid amount that falls due in each future `year`, counted from 1."""
    failure_rates: Annotated[TableSource | None, Flag(), Holds(FailureRates)] = None
    """For each `rating`, the yearly `probability` of failing to pay each `failure_share`."""
    collateral: Annotated[TableSource | None, Holds(Collateral)] = None
    """The `amount` of a reinsurer's offsets that is tied to one `contract`."""
    offset_schedule: Annotated[TableSource | None, Holds(OffsetSchedule)] = None
    """The `opening_offset` of each period. Without one, offsets fall in step with what remains due."""
    as_of: Annotated[Annotated[YearEnd, Field(ge=1000)] | None, Flag(), Formerly("valuation_year")] = None
    """The reserve stands at the end of this year. The year before the first recovery when left out."""
    mode: Annotated[Mode, Flag()] = "permanent"
    """A failure lasts and its defaults are lost (permanent), lasts but is billed again (floor), or is as in paper."""
    industry_weight: Share = 0.5
    """The weight of the industry's effect, against the reinsurer's own, in the multiplier on failure rates."""
    industry_persistence: Share = 0.5
    """The weight of last year's industry effect in this year's."""
    reinsurer_persistence: Annotated[Share, IdleWithout("mode: paper")] = 0.8
    """In mode paper, the weight of last year's failure number in this year's."""
    correlation: Annotated[Share, Flag()] = 0.0
    """Ties reinsurers to a common factor, so that they tend to fail together. It moves the tail, not the mean."""
    draws: Annotated[TableSource | None, Holds(Draws)] = None
    """Uniform random numbers for one trial, whose working is then shown."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not (self.recoveries or self.source or self.contracts):
            raise ValueError("give recoveries (DATA on the command line), contracts or from")
        return self
