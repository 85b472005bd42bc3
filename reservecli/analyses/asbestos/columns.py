"""The input tables, the columns that each may have, and the ways of reading them that several share."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from reservecli.analyses.asbestos.settings import ESTIMATES, FIRST_YEAR, LAST_YEAR, AsbestosSettings
from reservecli.analyses.base import Context
from reservecli.analyses.common.checked import amounts, mention_unused
from reservecli.analyses.common.patterns import PATTERN_COLUMNS
from reservecli.core.arrays import Floats, Ints
from reservecli.errors import suggestion
from reservecli.inputs.table import Table

Tables = Mapping[str, Table]
"""By the last part of the setting's key."""

_COLUMNS = {
    "insureds": "insured pending future_claims shape high prob_above_high first_filing_year last_filing_year "
    "filing_decay indemnity_severity indemnity_trend indemnity_sigma expense_severity expense_trend expense_sigma "
    "nonproducts_share occurrences nonproducts_occurrences rule case_reserve claims_estimate",
    "coverage": "insured year rank attachment occ_limit agg_limit agg_applies expense eroded nonproducts_eroded share "
    "paid_indemnity paid_expense",
    "patterns": " ".join(["insured", "pending_closure", *PATTERN_COLUMNS]),
    "filings": "insured year weight claims",
    "filing_years": "insured end year probability",
    "diseases": "insured year disease share severity trend",
    "projections": "insured year indemnity expense",
    "block": "insured year weight occurrences nonproducts_occurrences",
    "treaties": "year reinsurer retention limit placed collectible expense",
    "small_accounts": "group low medium high case_reserve",
    "assumed.cedants": "cedant case_reserve ceded_ibnr ceded_case ibnr_ratio reserve_factor leverage_factor speed "
    "quality risk_type activity",
    "pure_ibnr.emergence.groups": "group count decay cost cost_low cost_high trend",
    "pure_ibnr.potential_policies": "count attachment limit share prob_pierce",
    "pure_ibnr.report_pattern": " ".join(PATTERN_COLUMNS),
    "pure_ibnr.accounts": "account report_year annual_ground_up annual_ground_up_low annual_ground_up_high",
    "pure_ibnr.burn_rates": "attachment low medium high",
    "pure_ibnr.policy_history": "policy report_year attachment limit share prob_pierce liability liability_low "
    "liability_high",
    "paid_history": "year gross net gross_adjustment net_adjustment is_prior",
    "benchmarks.industry.paid": "year gross net",
    "benchmarks.industry.premiums": "year company industry",
}


def read_tables(context: Context[AsbestosSettings]) -> Tables:
    tables = {}
    for key, columns in _COLUMNS.items():
        source: Any = context.settings
        for name in key.split("."):
            source = source and getattr(source, name)
        if source:
            tables[name] = table = context.reader.table(source, key)
            mention_unused(context.overall, table, columns.split())
    return tables


def trends(table: Table, column: str) -> Floats:
    values = table.numbers(column, default=0, maximum=1)
    table.check(values > -1, column, "it must be above -1. Write 4% as 0.04.")
    return values


def years(table: Table, column: str = "year") -> Ints:
    return table.integers(column, minimum=FIRST_YEAR, maximum=LAST_YEAR)


def optional_years(table: Table, column: str) -> Floats:
    values = table.numbers(column, default=np.nan, minimum=FIRST_YEAR, maximum=LAST_YEAR)
    table.check(~(values % 1 > 0), column, "it must be a whole number.")
    return values


def estimates(table: Table, column: str = "") -> Floats:
    """Rows by low, medium and high: from those columns, or from `column` and any `column_low` and `column_high`."""
    if column:
        medium, headers = amounts(table, column), (f"{column}_low", column, f"{column}_high")
        low, high = (np.where(np.isnan(v := amounts(table, name, np.nan)), medium, v) for name in headers[::2])
    else:
        low, medium, high = amounts(table, "low"), amounts(table, "medium", np.nan), amounts(table, "high")
        medium, headers = np.where(np.isnan(medium), (low + high) / 2, medium), ESTIMATES
    table.check(low <= medium, headers[0], "low, medium and high must not fall.")
    table.check(medium <= high, headers[2], "low, medium and high must not fall.")
    return np.column_stack([low, medium, high])


def rows_by_insured(table: Table, insureds: Collection[str], shared: bool = False) -> dict[str, Ints]:
    """If rows may be `shared`, those with no insured are under the name ""."""
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(table.texts("insured", default="" if shared else None)):
        rows.setdefault(name, []).append(row)
    for name, found in rows.items():
        if name and name not in insureds:
            raise table.error(found[0], "insured", f"'{name}' is not in insureds. {suggestion(name, insureds)}")
    return {name: np.array(found) for name, found in rows.items()}


def split_by_insured(table: Table | None, insureds: Collection[str], shared: bool = False) -> dict[str, Table]:
    if table is None:
        return {}
    return {name: table.take(rows) for name, rows in rows_by_insured(table, insureds, shared).items()}
