"""The result tables of the `asbestos` command."""

from dataclasses import replace

from reservecli.analyses.common import reserves
from reservecli.parts import gives
from reservecli.results import AMOUNT, FACTOR, FLAG, INTEGER, NUMBER, PERCENT, TEXT, TableSpec

_NET = {"ceded": AMOUNT, "uncollectible": AMOUNT, "net": AMOUNT}
_SPLIT = {"case_reserve": AMOUNT, "ibnr": AMOUNT}
_RANGE = {"low": AMOUNT, "medium": AMOUNT, "high": AMOUNT}
_COST = {"indemnity": AMOUNT, "expense": AMOUNT}
_QUANTILE = {"level": PERCENT, "reserve": AMOUNT, "tvar": AMOUNT}
_OUTSIDE = AMOUNT.blank_where("the cash flows come from an outside study")
_POOLED = INTEGER.blank_where("no report year is given")

TOTALS = TableSpec(
    "totals",
    "Totals",
    {"reserve": AMOUNT, "low": AMOUNT, "high": AMOUNT, **_NET, **_SPLIT, "modelled_se": AMOUNT},
    first_page=[gives("separate", "reserve")],
)
SUMMARY = TableSpec(
    "summary",
    "Unpaid liabilities",
    {"estimate": TEXT, "gross": AMOUNT, **_NET, **_SPLIT},
    terminal=["estimate", "gross", *_NET],
)
BY_COMPONENT = TableSpec(
    "by_component", "By component", {"estimate": TEXT, "component": TEXT, "gross": AMOUNT, **_NET, **_SPLIT}
)
METHODS = TableSpec(
    "methods",
    "Methods side by side",
    {"method": TEXT, "basis": TEXT, **_RANGE},
    terminal=["method", "basis", *_RANGE],
)
QUANTILES = replace(
    reserves.SIMULATED_QUANTILES.with_columns(modelled=AMOUNT, modelled_net=AMOUNT),
    title="Quantiles, with only the modelled insureds varying",
)
CORRELATIONS = TableSpec(
    "correlations",
    "The modelled total at other correlations",
    {"correlation": PERCENT, "mean": AMOUNT, "total_se": AMOUNT, "low": AMOUNT, "high": AMOUNT},
)
CORRELATION_QUANTILES = TableSpec(
    "correlation_quantiles", "Quantiles at other correlations", {"correlation": PERCENT, **_QUANTILE}, report=False
)
BY_INSURED = TableSpec(
    "by_insured",
    "By insured",
    {"insured": TEXT, "gross": AMOUNT, "total_se": AMOUNT, "scenario_gross": AMOUNT, **_NET, **_SPLIT},
)
GUESSES = TableSpec(
    "guesses",
    "Guesses that the answer turns on",
    {"insured": TEXT, "guess": TEXT, "alternative": TEXT, "gross_change": AMOUNT, "ceded_change": AMOUNT},
)
FUNDING = TableSpec(
    "funding",
    "Who pays each insured's cost",
    {
        "insured": TEXT,
        "shape": NUMBER.blank_where("the number of future claims is certain"),
        **{f"{party}_{kind}": AMOUNT for party in ("ground_up", "unfunded", "company") for kind in _COST},
    },
)
INSURED_QUANTILES = TableSpec("insured_quantiles", "Quantiles by insured", {"insured": TEXT, **_QUANTILE}, report=False)
GROUND_UP = TableSpec(
    "ground_up",
    "Ground-up cost in the scenario",
    {"insured": TEXT, "year": INTEGER, "filed": _OUTSIDE, "closed": _OUTSIDE, **_COST},
    report=False,
)
ALLOCATION = TableSpec(
    "allocation",
    "Allocation to policies",
    {
        "insured": TEXT,
        "hazard": TEXT,
        "year": INTEGER,
        "rank": INTEGER,
        "attachment": AMOUNT,
        "inserted": FLAG,
        "opening_limit": AMOUNT,
        **_COST,
        "limit_left": AMOUNT,
        "exhaustion_probability": PERCENT,
        "exhaustion_year": INTEGER.blank_where("the policy does not run out, or already has"),
        "share": PERCENT,
        "company_indemnity": AMOUNT,
        "company_expense": AMOUNT,
    },
    report=False,
)
CASH_FLOWS = replace(
    reserves.CASH_FLOWS.with_columns(modelled_indemnity=AMOUNT, modelled_expense=AMOUNT, other=AMOUNT, **_NET),
    title="Expected payments by calendar year",
)
RECOVERIES = TableSpec(
    "recoveries", "Expected recoveries", {"reinsurer": TEXT, "year": INTEGER, "amount": AMOUNT}, report=False
)
SMALL_ACCOUNTS = TableSpec(
    "small_accounts", "Small accounts", {"group": TEXT, "calibration": FACTOR, **_RANGE, "case_reserve": AMOUNT}
)
ASSUMED = TableSpec(
    "assumed",
    "IBNR on assumed business",
    {
        "cedant": TEXT,
        "case_reserve": AMOUNT,
        "ibnr_ratio": FACTOR,
        "ratio_source": TEXT,
        "reserve_factor": FACTOR,
        "leverage_factor": FACTOR,
        **{f"ibnr_{name}": AMOUNT for name in _RANGE},
    },
)
PURE_IBNR = TableSpec("pure_ibnr", "Pure IBNR by method", {"method": TEXT, "weight": PERCENT, **_RANGE})
PURE_IBNR_BY_YEAR = TableSpec(
    "pure_ibnr_by_year", "Pure IBNR by future report year", {"method": TEXT, "period": INTEGER, **_RANGE}, report=False
)
BURN_LAYERS = TableSpec(
    "burn_layers",
    "Account method by layer",
    {
        "estimate": TEXT,
        "attachment": AMOUNT,
        "limit": AMOUNT,
        "burn_rate": PERCENT.blank_where("the layer has no exposure and no rate"),
        "source": TEXT,
        "exposure": AMOUNT,
        "ibnr": AMOUNT,
    },
)
BURN_HISTORY = TableSpec(
    "burn_history",
    "Burn rates by report year",
    {"report_year": INTEGER, "attachment": AMOUNT, "limit": AMOUNT, "accounts": INTEGER, "burn_rate": PERCENT},
    report=False,
)
POLICY_METHOD = TableSpec(
    "policy_method",
    "Policy method",
    {
        "estimate": TEXT,
        "loss_cost_factor": FACTOR,
        "source": TEXT,
        "trended_factor": FACTOR,
        "adjusted_exposure": AMOUNT,
        "ibnr": AMOUNT,
    },
)
LOSS_COSTS = TableSpec(
    "loss_costs",
    "Loss cost factors by report year",
    {
        "estimate": TEXT,
        "report_year": _POOLED,
        "liability": AMOUNT,
        "adjusted_exposure": AMOUNT,
        "loss_cost_factor": FACTOR.blank_where("the year has no adjusted exposure"),
    },
    report=False,
)
PAID_AVERAGES = TableSpec(
    "paid_averages",
    "Average yearly payments",
    {"average": TEXT, "basis": TEXT, "paid": AMOUNT, "adjusted_paid": AMOUNT},
    terminal=["average", "basis", "paid", "adjusted_paid"],
)
MARKET_SHARES = TableSpec("market_shares", "Shares of the industry", {"measure": TEXT, "share": NUMBER})
BENCHMARKS = TableSpec(
    "benchmarks",
    "Benchmarks",
    {
        "method": TEXT,
        "basis": TEXT,
        "estimate": TEXT,
        "base": AMOUNT,
        "factor": NUMBER,
        "indicated": AMOUNT,
        "paid_since": AMOUNT,
        "reserve": AMOUNT,
        "ibnr": AMOUNT.blank_where("no case reserve is given on that basis"),
    },
)
SIMULATIONS = TableSpec("simulations", "Simulations", {"simulation": INTEGER, "gross": AMOUNT, **_NET}, bulk=True)
INSURED_SIMULATIONS = TableSpec(
    "insured_simulations",
    "Simulations by insured",
    {"insured": TEXT, "simulation": INTEGER, "gross": AMOUNT},
    bulk=True,
)

ALL = [table for table in list(globals().values()) if isinstance(table, TableSpec)]
