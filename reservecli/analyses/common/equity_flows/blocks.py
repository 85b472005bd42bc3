"""A schedule of payments and the tax factors for it, read from tables."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from reservecli.analyses.common.checked import distinct
from reservecli.analyses.common.curves import TaxFactorsByOrigin, read_tax_factors
from reservecli.analyses.common.equity_flows.settings import EquityFlowSettings
from reservecli.analyses.common.join import SegmentJoin
from reservecli.analyses.common.patterns import PatternTable
from reservecli.analyses.common.payout import GivenPattern, read_payout
from reservecli.analyses.common.settings import MOST_YEARS
from reservecli.core.arrays import Floats
from reservecli.core.finance.payout import TaxFactors
from reservecli.errors import InputError
from reservecli.inputs.table import Table
from reservecli.results import Key

COLUMNS = ["block", "step", "paid", "incurred", "tax_factor", "held_ratio", "age"]

TaxSource = GivenPattern | Mapping[Key, TaxFactors] | None
"""A pattern to build factors on, or published factors by origin. The key `()` serves every origin."""


@dataclass(frozen=True)
class Blocks:
    """Figures are blocks by steps, and NaN where the table leaves them out."""

    source: str
    names: list[str]
    ages: Floats
    """Of each block at step 0, in months."""
    paid: Floats
    incurred: Floats
    tax_factor: Floats
    held_ratio: Floats

    @property
    def size(self) -> float:
        return abs(float(np.nansum(self.paid)))


def read_blocks(table: Table) -> Blocks:
    names, places = np.unique(table.texts("block", default=None if table.has("block") else ""), return_inverse=True)
    steps = table.integers("step", minimum=0, maximum=12 * MOST_YEARS)
    twice = "this step comes twice. Keep one row, name each `block`, or split the segments with --by."
    distinct(table, "step", pairs := list(zip(places.tolist(), steps.tolist(), strict=True)), twice)
    known = set(pairs)
    follows = np.array([step <= 1 or (place, step - 1) in known for place, step in pairs])
    table.check(follows, "step", "the step before it is missing. Number each block's steps 0, 1, 2 and so on.")

    table.require("paid")
    columns = {name: table.numbers(name, default=np.nan, minimum=-1e18, maximum=1e18) for name in COLUMNS[2:]}
    table.check((steps == 0) | ~np.isnan(columns["paid"]), "paid", "it is blank. Fill in a number.")
    table.check((steps > 0) | ~(np.abs(columns["paid"]) > 0), "paid", "step 0 is the deal date. Start paying at 1.")
    for name in ("tax_factor", "held_ratio"):
        table.check(~((columns[name] <= 0) | (columns[name] > 1)), name, "it must be above 0, and 1 at most.")
    given, ages = columns.pop("age"), np.full(len(names), np.nan)
    ages[places[~np.isnan(given)]] = given[~np.isnan(given)]
    table.check(np.isnan(given) | (given == ages[places]), "age", "give each block one age: its months at step 0.")

    grids = {name: np.full((len(names), steps.max() + 1), np.nan) for name in columns}
    for name, values in columns.items():
        grids[name][places, steps] = values
    for name, paid, incurred in zip(names, grids["paid"], grids["incurred"], strict=True):
        if not np.isnan(incurred).all() and abs(np.nansum(incurred) - np.nansum(paid)) > 1e-9 * np.nansum(abs(paid)):
            raise InputError(
                f"{table.name}: {block_name(name)} has {np.nansum(incurred):,.12g} incurred and "
                f"{np.nansum(paid):,.12g} paid in all. Make them agree."
            )
    return Blocks(table.name, names.tolist(), ages, **grids)


def block_name(name: str) -> str:
    return f"block {name}" if name else "the schedule"


def read_tax(settings: EquityFlowSettings, join: SegmentJoin, key: Key) -> TaxSource:
    if settings.tax_pattern:
        return join.read(PatternTable, settings.tax_pattern, "tax_pattern", key, read_payout)
    if settings.tax_factors:
        return join.read(TaxFactorsByOrigin, settings.tax_factors, "tax_factors", key, _published)
    return None


def _published(rows: TaxFactorsByOrigin) -> dict[Key, TaxFactors]:
    return {key: read_tax_factors(own) for key, own in rows.groups([rows.origin] if rows.origin else []).items()}
