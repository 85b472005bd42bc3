"""The settings of `commutation`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from reservecli.analyses.common.equity_flows.blocks import ScheduleTable
from reservecli.analyses.common.equity_flows.settings import Amount, EquityFlowSettings, Grid, Values
from reservecli.analyses.common.patterns import PatternTable
from reservecli.analyses.common.payments import UnpaidTable
from reservecli.inputs.settings import TableSource
from reservecli.marks import Excludes, Formerly, Holds, Requires, WholeBook
from reservecli.settings import Flag, From, Share


class CommutationSettings(EquityFlowSettings):
    """The price at which taking on unpaid losses earns a target return after tax and capital, or an offer's return.

    Payments come from a schedule, from another analysis, or from unpaid losses and a pattern. Tax rates and rules have
    no defaults.
    """

    schedule: Annotated[TableSource | None, Holds(ScheduleTable), Excludes("payment_pattern"), WholeBook()] = None
    """The amount `paid` at each `step`, perhaps with `block`, `tax_factor`, `age`, `incurred` and `held_ratio`."""
    source: Annotated[From | None, Flag(), Excludes("times")] = Field(None, alias="from")
    """Or take the payments of this analysis of paid losses. The deal is at its valuation date."""
    unpaid: Annotated[
        TableSource | None, Flag(), Holds(UnpaidTable), Requires("payment_pattern"), Excludes("times"), WholeBook()
    ] = None
    """Or unpaid losses to pay out by `payment_pattern`: `age` in months, `reserve`, and perhaps `origin`."""
    payment_pattern: Annotated[TableSource | None, Flag(), Holds(PatternTable), Formerly("pattern")] = None
    """When `unpaid` is paid. It also re-times `from`."""
    timing: Share | None = None
    """How far through its period each payment is made. The default is 1 for a schedule, and otherwise 0.5."""
    price: Annotated[Amount | None, Flag()] = None
    """An offer for all the losses, whose return and NPV are wanted."""
    sensitivity: Values[Grid] = Field(default_factory=list)
    """Solve the price again over these values of one or two settings. A list gives several grids."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.changed("schedule", "source", "unpaid")) != 1:
            raise ValueError("give one of schedule (DATA on the command line), from and unpaid")
        if self.ultimate_year:
            self.require("payment_pattern", reason=" with ultimate_year")
        self.check_equity_flows()
        return self
