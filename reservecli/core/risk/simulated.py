"""What a simulation of the reserve by origin gives, whatever its model."""

from dataclasses import dataclass

from reservecli.core.arrays import Floats
from reservecli.core.finance.cash_flows import CashFlows
from reservecli.core.risk.distributions import Sample


@dataclass(frozen=True)
class SimulatedReserve:
    reserve: Sample
    parameter: Sample
    """The reserve before process error."""
    one_year: Sample
    """Next year's emergence plus the reserve as it is then re-estimated."""
    origin_mean: Floats
    origin_se: Floats
    origin_parameter_se: Floats
    origin_cdr_se: Floats
    cash_flows: CashFlows
    cash_flow_se: Floats
    by_origin: Floats
    """Origins by simulations, if they were kept."""
    last_two: Floats
    """The three kinds of result, by the last two origins, by simulations. They are kept only if there is a stub."""
