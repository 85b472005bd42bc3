"""The settings of `backtest`."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from reservecli.analyses.common.development import Age, LinkRatioSettings
from reservecli.inputs.settings import PeriodText
from reservecli.settings import Flag, Text, Texts, as_list

MOST_VALUATIONS = 200


class BacktestSettings(LinkRatioSettings):
    """Cut the data at past valuations, run the methods again, and score them on what came after."""

    methods: Annotated[Texts, Flag("--method")] = Field(default_factory=list)
    """An analysis in the config, or a command with its default settings. Repeat for several. By default, the config's
    triangle analyses, or else mack, bootstrap and bayes."""
    valuations: Annotated[
        list[PeriodText], Field(max_length=MOST_VALUATIONS), BeforeValidator(as_list), Flag("--valuation")
    ] = Field(default_factory=list)
    """A past date or period at which to cut the data. Repeat for several. By default, the end of the last origin if
    the data runs a year or more beyond it, or else each of the last 3 diagonals."""
    diagonals: Annotated[Annotated[int, Field(ge=1, le=MOST_VALUATIONS)] | None, Flag()] = None
    """Hold out this many of the last diagonals instead, and predict each from all that came before it."""
    horizon_months: Annotated[Age | None, Flag()] = None
    """Score what emerged in this many months. By default, all that is known; with diagonals, the next diagonal."""
    mixtures: dict[Text, Annotated[list[Text], Field(min_length=2)]] = Field(default_factory=dict)
    """Equal mixtures of methods to score too, by name, as in `{both: [bootstrap, bayes]}`."""

    @model_validator(mode="after")
    def _one_way_to_cut(self) -> Self:
        if self.valuations and self.diagonals:
            raise ValueError("give valuations or diagonals, not both")
        return self
