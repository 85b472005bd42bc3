"""The lines that capital is allocated to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from reservecli.core.arrays import Floats
from reservecli.core.capital.moments import Moments
from reservecli.core.capital.scenarios import Outcomes
from reservecli.errors import InputError, suggestion

MAX_LINES = 2000


@dataclass(frozen=True)
class Book:
    names: Sequence[str]
    """The lines, and then any asset classes."""
    risks: Moments | Outcomes
    profit: Mapping[str, float]
    custom: Floats | None = None
    """Each scenario's weight under the `custom` measure."""

    @property
    def loss(self) -> Floats:
        if isinstance(self.risks, Moments):
            return self.risks.loss
        # A column that was centred on zero has no expected loss, whatever rounding leaves of it.
        return np.where(np.abs(self.risks.mean) > 1e-12 * np.abs(self.risks.mean).sum(), self.risks.mean, 0.0)

    @property
    def lines(self) -> Sequence[str]:
        return self.names[: len(self.loss)]


def check_names(setting: str, given: Sequence[str], known: Sequence[str]) -> None:
    for name in given:
        if name not in known:
            raise InputError(f"{setting}: no line is called '{name}'. {suggestion(name, known)}")


def chosen_lines(available: Sequence[str], wanted: Sequence[str], where: str) -> list[str]:
    """`wanted` is the setting `lines`."""
    check_names("lines", wanted, available)
    names = list(dict.fromkeys(wanted or available))
    if not 0 < len(names) <= MAX_LINES:
        raise InputError(f"{where} has {len(names):,} lines. It needs from 1 to {MAX_LINES:,}, a column for each.")
    return names
