"""What is due, by reinsurer, contract and year, from each of its three sources."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from reservecli.analyses.base import Context, Outcome
from reservecli.analyses.common import checked
from reservecli.analyses.common.patterns import read_points
from reservecli.analyses.estimate import Recoveries
from reservecli.analyses.handover import Handover
from reservecli.analyses.uncollectible.settings import MOST_YEARS, UncollectibleSettings
from reservecli.core.arrays import Floats, Ints
from reservecli.errors import InputError, suggestion
from reservecli.inputs.table import Table

_LARGE = 0.1
"""The share of all recoveries from which a gathered last period is worth a warning."""


@dataclass(frozen=True)
class Due:
    valuation: int
    amounts: Mapping[tuple[str, str], Floats]
    """By reinsurer and contract, which may be blank. Current balances are part of the first year."""

    @property
    def years(self) -> Ints:
        return self.valuation + 1 + np.arange(len(next(iter(self.amounts.values()))))


def known_reinsurers(table: Table, names: Collection[str]) -> list[str]:
    found = table.texts("reinsurer")
    for row, name in enumerate(found):
        if name not in names:
            raise table.error(row, "reinsurer", f"'{name}' is not in reinsurers. {suggestion(name, names)}")
    return found


def calendar_years(table: Table) -> Ints:
    """The `period` column, with 0 for a current balance. `2008+` is 2008."""
    years = []
    for row, text in enumerate(table.texts("period", "year")):
        found = re.fullmatch(r"([1-9][0-9]{3})(\+|\.0)?", text)
        if not found and text.casefold() != "current":
            raise table.error(row, table.require("period", "year"), f"'{text}' must be a calendar year, or current.")
        years.append(int(found[1]) if found else 0)
    return np.array(years)


def read_due(context: Context[UncollectibleSettings], tables: Mapping[str, Table], names: Collection[str]) -> Due:
    table, source = tables.get("recoveries"), context.settings.source
    upstream = _upstream(context, source, names) if source else None
    years = calendar_years(table) if table else np.zeros(0, dtype=np.int64)
    valuation = _valuation(context, upstream, years)
    pieces: list[tuple[tuple[str, str], int, Floats]] = []
    if table:
        column = table.require("period", "year")
        table.check((years == 0) | (years > valuation), column, f"it must be after {valuation}, or current.")
        table.check(years <= valuation + MOST_YEARS, column, f"it must be within {MOST_YEARS} years of {valuation}.")
        keys = zip(known_reinsurers(table, names), table.texts("contract", default=""), strict=True)
        amounts = checked.amounts(table, "amount")
        pieces += zip(keys, np.maximum(years - valuation - 1, 0).tolist(), amounts[:, None], strict=True)
        _warn_if_gathered(table, years, amounts, context.overall)
    if "contracts" in tables:
        pieces += [(key, 0, due) for key, due in _spread(tables["contracts"], tables["payment_patterns"], names)]
    if upstream:
        pieces += [((name, ""), 0, _netted(due)) for name, due in upstream.by_reinsurer.items()]
        if any((due < -1e-9 * np.abs(due).sum()).any() for due in upstream.by_reinsurer.values()):
            context.overall.note(f"Negative recoveries from {source} are set against those of the years before them.")
    size = max(first + len(due) for _, first, due in pieces)
    totals = {key: np.zeros(size) for key in sorted({key for key, _, _ in pieces})}
    for key, first, due in pieces:
        totals[key][first : first + len(due)] += due
    return Due(valuation, totals)


def _upstream(context: Context[UncollectibleSettings], source: str, names: Collection[str]) -> Recoveries:
    found = Handover(context, source).whole().recoveries
    if found is None:
        raise InputError(f"{source} has no recoveries to take. `from` needs an asbestos analysis that cedes something.")
    for name in found.by_reinsurer:
        if name not in names:
            raise InputError(
                f"{source} has recoveries from '{name}', which is not in reinsurers. Add it there, or correct the "
                "reinsurer column of the treaties."
            )
    context.overall.note(f"This reserve replaces the uncollectible amount in {source}. Do not add the two.")
    return found


def _valuation(context: Context[UncollectibleSettings], upstream: Recoveries | None, years: Ints) -> int:
    stated = context.settings.valuation_year
    if upstream:
        if stated not in (None, year := upstream.first_year - 1):
            raise InputError(f"valuation_year is {stated}, but {context.settings.source} is at {year}. Leave it out.")
        return year
    if stated is not None:
        return stated
    if not years.any():
        raise InputError("Give valuation_year: the year at whose end the reserve stands.")
    year = int(years[years > 0].min()) - 1
    context.overall.note(f"The valuation is taken as the end of {year}, just before the first recovery.")
    return year


def _warn_if_gathered(table: Table, years: Ints, amounts: Floats, outcome: Outcome) -> None:
    last, before = (amounts[(years == years.max() - back) & (years > 0)].sum() for back in (0, 1))
    marked = any(text.endswith("+") for text in table.texts("period", "year"))
    if (marked or last > before > 0) and last > _LARGE * amounts.sum():
        outcome.warn(
            f"{last / amounts.sum():.0%} of recoveries fall in {years.max()}. If that gathers later years, they bear "
            "too little risk: spread them out."
        )


def _spread(contracts: Table, patterns: Table, names: Collection[str]) -> list[tuple[tuple[str, str], Floats]]:
    """A pattern with no contract serves those that have none of their own."""
    owners, listed = np.array(patterns.texts("contract", default="")), contracts.texts("contract")
    patterns.check(np.isin(owners, ["", *listed]), "contract", f"it is not in {contracts.name}. Correct it.")
    shares = {
        c: read_points(patterns.take(owners == c), ("year",)).yearly_shares(MOST_YEARS) for c in np.unique(owners)
    }
    keys = list(zip(known_reinsurers(contracts, names), listed, strict=True))
    checked.distinct(contracts, "contract", keys)
    unpaid = checked.fractions(contracts, "share", 1) * checked.amounts(contracts, "unpaid")
    pieces = []
    for row, key in enumerate(keys):
        if (pattern := shares.get(key[1], shares.get(""))) is None:
            raise contracts.error(row, "contract", f"it has no pattern in {patterns.name}. Add one.")
        pieces.append((key, unpaid[row] * pattern))
    return pieces


def _netted(due: Floats) -> Floats:
    """Expense that is ceded pro rata can be handed back later. What is handed back was never at risk."""
    lasting = np.minimum.accumulate(np.cumsum(due)[::-1])[::-1]
    return np.diff(np.maximum(lasting, 0), prepend=0)
