"""The tables of `contracts`."""

from reservecli.core.contracts.methods import METHODS
from reservecli.parts import gives
from reservecli.results import AMOUNT, COUNT, FACTOR, INTEGER, NUMBER, PERCENT, TEXT, TableSpec

_NO_PREMIUM = PERCENT.blank_where("there is no premium")
_NO_RETURN = "a contract lacks an expense ratio, a discount rate or patterns that reach 100%"
_NO_CAPITAL = "there is no capital, or no present value"
_NO_EXPECTATION = FACTOR.blank_where("nothing was expected")
_ORIGIN = INTEGER.blank_where("the contract's losses are not split by year")

_RESERVE = {
    "earned_premium": AMOUNT,
    **dict.fromkeys(["latest", "incurred", "ultimate", "case_reserve", "ibnr", "reserve"], AMOUNT),
    "loss_ratio": _NO_PREMIUM,
    **dict.fromkeys(["gross_ultimate", "booked_premium", "premium_accrual", "commission_accrual"], AMOUNT),
}
_GROUP = {"grouping": TEXT, "group": TEXT}
_EMERGENCE = {
    "basis": TEXT,
    "actual": AMOUNT,
    "expected": AMOUNT,
    "difference": AMOUNT,
    "ratio": _NO_EXPECTATION,
    "priced_expected": AMOUNT,
    "priced_difference": AMOUNT,
    "priced_ratio": _NO_EXPECTATION,
    "period_actual": AMOUNT,
    "period_expected": AMOUNT,
    "period_difference": AMOUNT,
    "period_ratio": _NO_EXPECTATION,
}
_RETURN = {
    "premium": AMOUNT,
    **dict.fromkeys(["priced_loss_ratio", "loss_ratio"], _NO_PREMIUM),
    **dict.fromkeys(["priced_npv", "npv"], AMOUNT.blank_where(_NO_RETURN)),
    "capital": AMOUNT.blank_where(_NO_CAPITAL),
    **dict.fromkeys(["priced_roe", "roe"], PERCENT.blank_where(_NO_CAPITAL)),
    "years_to_payment": NUMBER.blank_where("there is no loss, or a paid pattern does not reach 100%"),
}

TOTALS = TableSpec(
    "totals",
    "Totals",
    {"contracts": COUNT, **_RESERVE},
    terminal=["contracts", "earned_premium", "latest", "ultimate", "ibnr", "reserve"],
    first_page=[gives("separate", "reserve")],
)
BY_GROUP = TableSpec(
    "by_group",
    "By group",
    {**_GROUP, "contracts": COUNT, **_RESERVE},
    terminal=["grouping", "group", "earned_premium", "ibnr", "reserve", "loss_ratio"],
)
BY_CONTRACT = TableSpec(
    "by_contract",
    "By contract",
    {"contract": TEXT, **_RESERVE},
    terminal=["contract", "earned_premium", "ultimate", "ibnr", "reserve", "loss_ratio"],
)
BY_ORIGIN = TableSpec(
    "by_origin",
    "By contract and origin, before features",
    {
        "contract": TEXT,
        "origin": _ORIGIN,
        "earned_premium": AMOUNT,
        "latest": AMOUNT,
        "incurred": AMOUNT,
        "incurred_lag": PERCENT,
        "paid_lag": PERCENT,
        "method": TEXT,
        **dict.fromkeys(["ultimate", "ibnr", "reserve"], AMOUNT),
    },
)
INDICATIONS = TableSpec(
    "indications",
    "The ultimate by every method",
    {"contract": TEXT, "origin": _ORIGIN, **dict.fromkeys(METHODS, AMOUNT.blank_where("the lag is zero"))},
    report=False,
)
LAGS = TableSpec(
    "lags",
    "Exposure and lags",
    {
        "contract": TEXT,
        "origin": INTEGER,
        "start": TEXT,
        "end": TEXT,
        "premium_date": TEXT,
        "loss_date": TEXT,
        "exposure_share": PERCENT,
        "earned_share": PERCENT,
        "earned_premium": AMOUNT,
        "exposure_month": NUMBER,
        "added_months": NUMBER,
        "multiplier": FACTOR,
        "incurred_lag": PERCENT,
        "paid_lag": PERCENT,
    },
    report=False,
)
RANGES = TableSpec(
    "ranges",
    "Ranges of the ultimate before features",
    {
        "contract": TEXT,
        "ultimate": AMOUNT,
        "method_low": AMOUNT,
        "method_high": AMOUNT,
        **dict.fromkeys(["loss_ratio_low", "loss_ratio_high"], AMOUNT.blank_where("the contract has no distribution")),
        **dict.fromkeys(["fast_pattern", "slow_pattern"], AMOUNT.blank_where("the contract names no such pattern")),
    },
)
FEATURES = TableSpec(
    "features",
    "Loss-sensitive features",
    {
        "contract": TEXT,
        "feature": TEXT,
        "collapse": PERCENT,
        "expected": AMOUNT,
        "at_point": AMOUNT,
        "insurance_charge": AMOUNT.blank_where("the feature is not a retrospective premium"),
        "earned_share": PERCENT,
        "booked": AMOUNT,
        "settled": AMOUNT,
        "accrual": AMOUNT,
    },
)
EMERGENCE = TableSpec("actual_vs_expected", "Actual against expected", {"contract": TEXT, **_EMERGENCE}, report=False)
GROUP_EMERGENCE = TableSpec("group_actual_vs_expected", "Actual against expected by group", {**_GROUP, **_EMERGENCE})
PORTFOLIO_EMERGENCE = TableSpec("portfolio_actual_vs_expected", "Actual against expected for the book", _EMERGENCE)
PROFITABILITY = TableSpec(
    "profitability",
    "Profitability over the whole term",
    {
        "contract": TEXT,
        **_RETURN,
        **dict.fromkeys(["discount_rate", "quoted_roe"], PERCENT.blank_where("none is given")),
    },
)
GROUP_PROFITABILITY = TableSpec("group_profitability", "Profitability by group", {**_GROUP, **_RETURN})
PORTFOLIO_PROFITABILITY = TableSpec("portfolio_profitability", "Profitability of the book", _RETURN)
CAPITAL_USAGE = TableSpec(
    "capital_usage", "Capital committed", {"year": INTEGER, "capital": AMOUNT, "share_of_available": PERCENT}
)
PORTFOLIO_CHECK = TableSpec(
    "portfolio_check",
    "The book's bad outcome against its capital",
    {
        "level": PERCENT,
        **dict.fromkeys(["priced_npv", "priced_npv_simulation_se", "npv"], AMOUNT.blank_where(_NO_RETURN)),
        "capital": AMOUNT.blank_where(_NO_CAPITAL),
        "share_of_capital": PERCENT.blank_where(_NO_CAPITAL),
        "reserve": AMOUNT,
        "total_se": AMOUNT,
    },
)
CHECKS = TableSpec("checks", "Checks", {"contract": TEXT, "check": TEXT, "message": TEXT})


def _with_shares_developed(table: TableSpec) -> TableSpec:
    """A lag is what other commands call the share developed."""
    return table.with_better_name("incurred_lag", "incurred_developed").with_better_name("paid_lag", "paid_developed")


ALL = [
    TOTALS,
    BY_GROUP,
    BY_CONTRACT,
    _with_shares_developed(BY_ORIGIN),
    INDICATIONS,
    _with_shares_developed(LAGS),
    RANGES,
    FEATURES,
    PORTFOLIO_EMERGENCE,
    PORTFOLIO_EMERGENCE.formerly("total_actual_vs_expected"),
    GROUP_EMERGENCE,
    EMERGENCE,
    PORTFOLIO_PROFITABILITY,
    PORTFOLIO_PROFITABILITY.formerly("total_profitability"),
    GROUP_PROFITABILITY,
    PROFITABILITY,
    CAPITAL_USAGE,
    PORTFOLIO_CHECK,
    CHECKS,
]
