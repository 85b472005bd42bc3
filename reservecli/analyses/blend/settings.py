"""The settings of `blend`."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from reservecli.analyses.common import development, portfolio, simulations
from reservecli.analyses.common.correlation import Correlation
from reservecli.analyses.common.side_triangles import DataOverlay, files_for_columns, side_data
from reservecli.inputs.settings import DataSettings
from reservecli.settings import Flag, Share, Text


class BlendSettings(portfolio.PortfolioSettings, simulations.SimulationSettings, development.LinkRatioSettings):
    """One reserve from paid, incurred and exposure, with a range calibrated on real outcomes. The amounts in --value
    are paid."""

    incurred: Annotated[Text | None, Flag()] = None
    """Paid plus case reserves, without IBNR: a column beside the paid amounts, or a file."""
    data_for: dict[Literal["incurred"], DataOverlay] = Field(default_factory=dict)
    """How incurred is read where it differs from `data`, as in `{incurred: {sheet: Incurred}}`."""
    weight: Annotated[Share | None, Flag()] = None
    """The weight on the incurred projection, from 0 to 1. By default the steadier triangle gets more."""
    credibility: Annotated[bool, Flag("--credibility/--no-credibility")] = True
    """Move erratic incurred factors toward 1, and with peers, all factors toward theirs."""
    peers: Annotated[Text | None, Flag()] = None
    """A `by` column, such as the line. Ten or more segments that share its value lend each other their factors. `all`
    makes one group of the whole book."""
    correlation: Correlation = 0.25
    """One correlation for every pair, or a table. The default was measured between the lines of real companies."""

    @model_validator(mode="before")
    @classmethod
    def _file_for_column(cls, block: Any) -> Any:
        return files_for_columns(block, ["incurred"])

    @property
    def incurred_data(self) -> DataSettings | None:
        return side_data(self.data, self.incurred, self.data_for.get("incurred"))
