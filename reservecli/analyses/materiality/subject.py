"""What is judged: one segment, or all of them together."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from reservecli.analyses.base import Outcome
from reservecli.analyses.materiality.settings import MaterialitySettings
from reservecli.analyses.materiality.tables import IN_TOTAL
from reservecli.core.materiality.standards import headroom
from reservecli.core.risk.distributions import Distribution
from reservecli.outputs.display import money
from reservecli.results import TableSpec


def chance(probability: float) -> str:
    """For a sentence. No model's far tail is good enough to call something certain."""
    return "over 99.9%" if probability > 0.999 else "under 0.1%" if probability < 0.001 else f"{probability:.1%}"


@dataclass(frozen=True)
class Subject:
    """Distributions are by the risk that they measure: `total`, then `parameter`, where there is one."""

    outcome: Outcome
    settings: MaterialitySettings
    carried: float
    own: Mapping[str, Distribution]
    """About the model's own mean. There are none when the mean is unknown: the carried reserve would pass by design."""
    centred: Mapping[str, Distribution]
    """About the carried reserve. There are none when that is zero."""
    estimates: Mapping[str, float]
    rounding: float
    """How far the carried reserve may be from an amount, and still be that amount as it was printed."""
    in_total: bool = False
    complete: bool = True
    """False for a total that leaves out segments that failed, on which no verdict is given."""

    @property
    def risk(self) -> str | None:
        """The risk on which amounts are placed."""
        return next(iter(self.own), None)

    @property
    def distribution(self) -> Distribution | None:
        return next(iter(self.own.values()), None)

    @property
    def headroom(self) -> float | None:
        surplus, level = self.settings.surplus, self.settings.rbc_company_action_level
        return headroom(surplus, level) if surplus and level else None

    def add(self, table: TableSpec, /, **columns: Any) -> None:
        self.outcome.add(IN_TOTAL[table.name] if self.in_total else table, **columns)

    def say(self, finding: str) -> None:
        self.outcome.findings.append(finding)

    def money(self, amount: float) -> str:
        return money(amount, self.carried or amount)

    def shares(self, amount: Any) -> dict[str, Any]:
        of_surplus = {"share_of_surplus": amount / self.settings.surplus} if self.settings.surplus else {}
        return {"share_of_carried": amount / self.carried, **of_surplus}
