"""The tables of `ledger`."""

from dataclasses import replace

from reservecli.analyses.common.carried import for_portfolio
from reservecli.core.arrays import Floats
from reservecli.core.ledger import development, rollforward
from reservecli.core.ledger.balances import Balances
from reservecli.parts import FirstPage, InChapter, gives
from reservecli.results import AMOUNT, FACTOR, LABEL, NUMBER, TEXT, TableSpec

BASES = ("gross", "ceded", "net")
_AMOUNTS = dict.fromkeys(
    ["paid", "case_reserve", "ibnr", "reserve", "ultimate", "ulae", "discount", "risk_adjustment", "booked"], AMOUNT
)
_UNKNOWN = AMOUNT.blank_where("that year end has no stored result, or the data does not go back to it")
_NET = {"basis": ["net"]}
_NET_BOOKED = replace(
    gives("booked", "case_reserve", "ibnr", "reserve", "ulae", "discount", "risk_adjustment", "booked", latest="paid"),
    where=_NET,
    basis="net of the reinsurance in the ledger",
)

LEDGER = TableSpec(
    "ledger",
    "Ledger",
    {"origin": LABEL, "source": TEXT, "basis": TEXT, **_AMOUNTS, "item": TEXT},
    report=False,
    labelled=True,
)
# Its rows are on three bases, so they cannot be added up for a summary.
TOTALS = TableSpec(
    "totals",
    "Totals",
    {"source": TEXT, "basis": TEXT, **_AMOUNTS},
    headline=None,
    first_page=[_NET_BOOKED],
    chapter=InChapter("booked"),
)
BOOKED = TableSpec("booked", "Booked by segment", dict.fromkeys(BASES, AMOUNT), terminal=BASES, adds=True)
PORTFOLIO = TableSpec(
    "portfolio",
    "The company",
    {"basis": TEXT, **_AMOUNTS},
    terminal=["basis", "reserve", "ulae", "discount", "risk_adjustment", "booked"],
    by_segment=False,
)
CESSIONS = TableSpec(
    "cessions",
    "Ceded by treaty and origin",
    {"treaty": TEXT, "origin": LABEL, **dict.fromkeys(["paid", "case_reserve", "ibnr", "reserve"], AMOUNT)},
)
ROLLFORWARD = TableSpec(
    "rollforward",
    "Roll-forward since the prior",
    {"basis": TEXT, "item": TEXT, **dict.fromkeys(rollforward.COLUMNS, AMOUNT)},
    first_page=[FirstPage("movement", {"prior_booked": "opening", "prior_development": "incurred_prior"}, _NET)],
    chapter=InChapter("booked"),
)
DEVELOPMENT = TableSpec(
    "development",
    "Development by accident year",
    {"basis": TEXT, "origin": LABEL, "valuation": TEXT, **dict.fromkeys(development.COLUMNS, _UNKNOWN)},
    report=False,
)
PORTFOLIO_ROLLFORWARD = for_portfolio(ROLLFORWARD)
PORTFOLIO_DEVELOPMENT = for_portfolio(DEVELOPMENT)
LATEST_DEVELOPMENT = replace(
    PORTFOLIO_DEVELOPMENT, name="latest_development", title="Net development at the last year end", report=True
)
# The next roll-forward unwinds the discount from these two.
PAYMENTS = TableSpec(
    "payments", "Gross payments that were discounted", {"origin": LABEL, "time": NUMBER, "amount": AMOUNT}, report=False
)
YIELD_CURVE = TableSpec("yield_curve", "Rates that were used", {"term": NUMBER, "rate": FACTOR}, report=False)

ALL = [
    *(BOOKED, PORTFOLIO, PORTFOLIO_ROLLFORWARD, LATEST_DEVELOPMENT, PORTFOLIO_DEVELOPMENT),
    *(TOTALS, LEDGER, CESSIONS, ROLLFORWARD, DEVELOPMENT, PAYMENTS, YIELD_CURVE),
]


def amounts(cents: Balances) -> dict[str, Floats]:
    return {name: getattr(cents, name) / 100 for name in _AMOUNTS}
