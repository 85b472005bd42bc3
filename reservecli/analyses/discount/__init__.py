"""The `discount` command."""

from reservecli.analyses.base import Analysis
from reservecli.analyses.discount import tables
from reservecli.analyses.discount.compute import compute
from reservecli.analyses.discount.inputs import load
from reservecli.analyses.discount.portfolio import combine
from reservecli.analyses.discount.settings import DiscountSettings

ANALYSIS = Analysis(
    title="Discounted reserve",
    settings=DiscountSettings,
    tables=tables.ALL,
    load=load,
    compute=compute,
    combine=combine,
    balances=("reserve", "discount", "discounted_reserve", "risk_adjustment", "risk_margin"),
    example="reservecli discount sample_data/book.csv --value paid --by line --discount-rate 0.05",
)
