"""The `guaranty` command."""

from reservecli.analyses.base import Analysis, Outcome, Task
from reservecli.analyses.guaranty import tables
from reservecli.analyses.guaranty.book import add_book, add_industry
from reservecli.analyses.guaranty.coverage import add_coverage
from reservecli.analyses.guaranty.inputs import Inputs, load
from reservecli.analyses.guaranty.pools import Projected, add_pools
from reservecli.analyses.guaranty.settings import GuarantySettings


def compute(task: Task[GuarantySettings, Inputs]) -> Outcome:
    settings = task.settings
    inputs = task.data
    outcome = Outcome()
    charts = []
    projected: Projected = {}
    if inputs.book:
        charts += add_book(outcome, inputs.book, settings)
    if inputs.industry:
        add_industry(outcome, inputs.industry, settings.levels)
    if inputs.pools:
        projected, factor_charts = add_pools(outcome, inputs.pools, settings)
        charts += factor_charts
    if inputs.coverage:
        charts += add_coverage(outcome, inputs.coverage, projected, settings.rating_floors)
    if task.charted:
        outcome.charts += charts
    return outcome


ANALYSIS = Analysis(
    title="Financial guaranty",
    settings=GuarantySettings,
    tables=tables.ALL,
    load=load,
    compute=compute,
    data_key="book",
    example="reservecli guaranty sample_data/guaranty/book.csv --loss-ratio 0.25 --as-of 2010",
)
