"""The tables of `ulae`."""

from reservecli.parts import gives
from reservecli.results import AMOUNT, FLAG, LABEL, NUMBER, PERCENT, TEXT, TableSpec

PARTS = ("opening", "maintaining", "closing")
_INDICATION = {
    "method": TEXT,
    "formula": TEXT,
    "ratio": NUMBER,
    "ratio_source": TEXT,
    "base": AMOUNT,
    "reserve": AMOUNT,
    **dict.fromkeys(PARTS, AMOUNT.blank_where("the formula does not divide the reserve")),
}
_NO_HISTORY = "the method has no history, or its basis is not above zero"
_UNKNOWN = AMOUNT.blank_where("the inputs do not give it")

METHODS = TableSpec(
    "methods",
    "Methods side by side",
    {
        **_INDICATION,
        "selected": FLAG,
        "paid_ulae": AMOUNT.blank_where(_NO_HISTORY),
        "basis": AMOUNT.blank_where(_NO_HISTORY),
        "average_ratio": NUMBER.blank_where(_NO_HISTORY),
    },
    terminal=["method", "formula", "ratio", "ratio_source", "base", "reserve"],
)
TOTALS = TableSpec(
    "totals",
    "Selected reserve",
    _INDICATION,
    terminal=["method", "ratio", "base", "reserve"],
    first_page=[gives("beside", ulae="reserve")],
)
BY_YEAR = TableSpec(
    "by_year",
    "Ratios by calendar year",
    {
        "method": TEXT,
        "year": LABEL,
        "paid_ulae": AMOUNT,
        "basis": AMOUNT,
        "ratio": NUMBER.blank_where(_NO_HISTORY),
        "used": FLAG,
    },
)
BALANCES = TableSpec(
    "balances",
    "Loss balances",
    dict.fromkeys(
        ["ultimate_loss", "unpaid_loss", "case_reserve", "ibnr", "pure_ibnr", "ultimate_on_open", "paid_ulae_to_date"],
        _UNKNOWN,
    ),
)
SENSITIVITY = TableSpec(
    "sensitivity",
    "Sensitivity to weights and pure IBNR",
    {
        "method": TEXT,
        **{f"{part}_weight": PERCENT for part in PARTS},
        "pure_ibnr": AMOUNT,
        "ratio": NUMBER,
        "reserve": AMOUNT,
    },
)
FUTURE_COUNTS = TableSpec(
    "future_counts",
    "Future claim counts",
    {"year": LABEL, **dict.fromkeys(["reported", "closed", "open_end", "basis", "amount"], AMOUNT)},
)
UNAVAILABLE = TableSpec(
    "unavailable", "Methods that the data does not allow", {"method": TEXT, "formula": TEXT, "needs": TEXT}
)
PORTFOLIO = TableSpec("portfolio", "All segments together", {"statistic": TEXT, "value": AMOUNT}, by_segment=False)

ALL = [METHODS, TOTALS, PORTFOLIO, BALANCES, BY_YEAR, SENSITIVITY, FUTURE_COUNTS, UNAVAILABLE]
