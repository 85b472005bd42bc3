"""Gathers what each year end said of each accident year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from reservecli.analyses.ledger.account import Account, ByOrigin, Years
from reservecli.analyses.ledger.losses import Past
from reservecli.analyses.ledger.settings import LOSS
from reservecli.analyses.ledger.stored import StoredLedger
from reservecli.analyses.ledger.tables import BASES
from reservecli.core.arrays import Floats
from reservecli.core.ledger.development import COLUMNS, History, development_table
from reservecli.core.triangles.calendar import valuation_name
from reservecli.results import Key

_OLDER = "prior"


@dataclass(frozen=True)
class Window:
    """The rows of the development table, which are the same for every segment."""

    years: Years
    shown: range
    """The accident years that have a row of their own, which are also the year ends."""
    has_older: bool

    def rows(self, table: Floats) -> dict[str, Any]:
        """The columns of a result table, from gross and ceded `development_table`s."""
        count = len(self.shown)
        older = np.full(count, self.has_older)
        from_their_own_year = np.triu(np.ones((count, count), dtype=bool))
        down, across = np.nonzero(np.vstack([older, from_their_own_year]))
        origins = np.array([_OLDER, *self.shown], dtype=object)
        dates = np.array([valuation_name(self.years.end(year)) for year in self.shown], dtype=object)
        gross, ceded = table[:, :, down, across]
        return {
            "basis": np.repeat(BASES, len(down)),
            "origin": np.tile(origins[down], len(BASES)),
            "valuation": np.tile(dates[across], len(BASES)),
            **dict(zip(COLUMNS, np.hstack([gross, ceded, gross - ceded]) / 100, strict=True)),
        }


@dataclass(frozen=True)
class Developments:
    window: Window
    valuation: int
    first_year: int
    """The oldest accident year in this run."""
    stored: Mapping[int, StoredLedger]
    """By year end, where there is a result."""

    @property
    def accident_years(self) -> range:
        oldest = min([self.first_year, self.window.shown[0], *(one.first_year for one in self.stored.values())])
        return range(oldest, self.window.shown.stop)

    def tables(self, losses: Mapping[Key, tuple[Account, Past] | None]) -> dict[Key, Floats]:
        """Gross and ceded, in cents. A segment that this run lacks has None."""
        # Year by year, since the claims' amounts at a date are worked out for all segments at once.
        by_year = [{key: self._year_end(year, key, one) for key, one in losses.items()} for year in self.window.shown]
        return {key: self._table(key, [figures[key] for figures in by_year]) for key in losses}

    def _table(self, key: Key, year_ends: Sequence[tuple[ByOrigin, int]]) -> Floats:
        by_year = [self._by_accident_year(figures) for figures, _ in year_ends]
        dropped = np.array(self.accident_years)[:, None] < [first_year for _, first_year in year_ends]
        estimated = np.array([self._estimated(year, key) for year in self.window.shown])
        tables = []
        for balances in ([one.gross for one in by_year], [one.ceded for one in by_year]):
            paid = np.column_stack([one.paid for one in balances])
            case_reserve = np.column_stack([one.case_reserve for one in balances])
            ibnr = np.where(estimated, np.column_stack([one.ibnr for one in balances]), np.nan)
            tables.append(development_table(History(paid, case_reserve, ibnr, dropped)))
        return np.array(tables)

    def _estimated(self, year: int, key: Key) -> bool:
        """Whether there was an estimate at that year end. None is ever made with hindsight."""
        if self.window.years.end(year) == self.valuation:
            return True
        return year in self.stored and key not in self.stored[year].failed

    def _year_end(self, year: int, key: Key, losses: tuple[Account, Past] | None) -> tuple[ByOrigin, int]:
        """Its figures, and the oldest accident year that they cover."""
        moment = self.window.years.end(year)
        if moment != self.valuation and self._estimated(year, key):
            return self.stored[year].item(key, LOSS), self.stored[year].first_year
        if losses is None:
            return ByOrigin.nothing(), self.first_year
        account, past = losses
        if moment == self.valuation:
            return account.by_origin(), self.first_year
        return ByOrigin(account.labels, *past(moment)), self.first_year

    def _by_accident_year(self, figures: ByOrigin) -> ByOrigin:
        years: Sequence[int] = self.accident_years
        # An accident year that has begun since the last year end had nothing by then.
        labels = [min(self.window.years.of(str(label)), years[-1]) for label in figures.origins]
        return replace(figures, origins=labels).on(years)
