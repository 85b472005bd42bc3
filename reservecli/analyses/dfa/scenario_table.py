"""The user's own economic scenarios."""

import re

import numpy as np

from reservecli.analyses.base import Outcome
from reservecli.analyses.common.declared.slips import report_unread
from reservecli.analyses.dfa.economy_settings import EconomicScenarios
from reservecli.analyses.dfa.settings import DfaSettings
from reservecli.core.arrays import Floats, Ints
from reservecli.core.dfa.economy import Scenarios
from reservecli.errors import InputError
from reservecli.inputs.table import Table


def read_yields(table: Table, column: str, settings: DfaSettings) -> Floats:
    """Continuously compounded, however the table has them."""
    values = table.numbers(column)
    table.check(np.abs(values) < 1, column, "a yield must be a decimal, such as 0.05 for 5%.")
    return np.log1p(values) if settings.compounding == "annual" else values


def _yield_columns(table: Table) -> dict[float, str]:
    """By maturity in years."""
    columns: dict[float, str] = {}
    for name in (*table.renamed, *table.columns):
        maturity = re.fullmatch(r"y_?(\d{1,3}(?:\.\d+)?)(m?)", name.casefold())
        if maturity:
            columns.setdefault(float(maturity[1]) / (12 if maturity[2] else 1), name)
    return columns


def read_scenarios(rows: EconomicScenarios, settings: DfaSettings, overall: Outcome) -> Scenarios:
    table = rows.table
    columns = _yield_columns(table)
    if rows.weight and np.ptp(table.numbers(rows.weight)):
        raise InputError(
            f"{table.name}: scenarios are equally likely, so '{rows.weight}' cannot be honoured. Repeat the likelier "
            "ones under new numbers, and remove the column."
        )
    filters = settings.scenarios.where if settings.scenarios else ()
    report_unread(table, rows.undeclared(table, [*columns.values(), *filters]), rows.columns().values(), overall)
    maturities = sorted(columns)
    longest = max(*settings.bond_terms, 10 if settings.shape_test else 1)
    shortest = 0.25 if settings.shape_test else 1
    if not columns or maturities[0] > shortest or maturities[-1] < longest:
        raise InputError(
            f"{table.name} needs zero-coupon yields that span maturities of {shortest} to {longest} years, in columns "
            "named like y3m, y1 and y10."
        )
    years = max(settings.horizon_years, settings.shape_test.years if settings.shape_test else 0)
    places = _places(rows, years)
    curves = np.array([read_yields(table, columns[maturity], settings)[places] for maturity in maturities])
    inflation = _returns(rows, "inflation", places[1:])
    equity = _returns(rows, "equity_return", places[1:])
    return Scenarios(np.array(maturities), curves.transpose(1, 0, 2), inflation, equity)


def _places(scenarios: EconomicScenarios, years: int) -> Ints:
    """The table's row for each year from 0 and each scenario. A lone row for year 0 serves every scenario."""
    table = scenarios.table
    year = scenarios.year
    groups = table.group_rows(["scenario"])
    lone = np.flatnonzero(year == 0) if (year == 0).sum() == 1 else None
    groups = {key: own for key, own in groups.items() if lone is None or year[own].any()}
    if not groups:
        raise InputError(f"{table.name} has no rows after year 0.")
    rows = np.full((years + 1, len(groups)), -1)
    if lone is not None:
        rows[0] = lone
    listed = np.concatenate(list(groups.values()))
    scenario = np.repeat(np.arange(len(groups)), [len(own) for own in groups.values()])
    listed, scenario = listed[year[listed] <= years], scenario[year[listed] <= years]
    rows[year[listed], scenario] = listed
    if len(twice := listed[rows[year[listed], scenario] != listed]):
        raise table.error(int(twice[0]), "year", "this scenario has the year twice. Remove one row.")
    if (rows < 0).any():
        missing, at = np.argwhere(rows < 0)[0]
        raise InputError(
            f"{table.name} has no year {missing} for scenario {list(groups)[at][0]}. Each needs years 0 (today's "
            f"curve) to {years}."
        )
    return rows


def _returns(rows: EconomicScenarios, column: str, places: Ints) -> Floats:
    if not rows.has(column):
        return np.zeros(places.shape)
    values: Floats = getattr(rows, column)
    needed = np.zeros(len(rows), dtype=bool)
    needed[places] = True
    rows.check(~(needed & np.isnan(values)), column, "it is blank. Fill in a number.")
    typical = np.median(values[places])
    if typical > 0.5:
        raise InputError(
            f"{rows.table.name}: the median {column} is {typical:.3g}. Give each year's change as a decimal, such as "
            "0.03, not as a percentage or an index."
        )
    return values[places]
