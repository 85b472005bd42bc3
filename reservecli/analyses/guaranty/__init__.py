"""The `guaranty` command."""

from reservecli.analyses.base import Analysis, Context, Outcome, Segments, Task
from reservecli.analyses.common import checked
from reservecli.analyses.common.patterns import PATTERN_COLUMNS
from reservecli.analyses.guaranty import tables
from reservecli.analyses.guaranty.book import add_book, add_industry
from reservecli.analyses.guaranty.coverage import add_coverage
from reservecli.analyses.guaranty.pools import add_pools
from reservecli.analyses.guaranty.settings import GuarantySettings
from reservecli.inputs.table import Table

_COLUMNS = {
    "book": ["origin", "valuation_year", "earned_premium", "incurred", "developed", "net_par"],
    "pattern": PATTERN_COLUMNS,
    "amortisation": ["sector", "year", "par_repaid"],
    "sector_par": ["origin", "sector", "par"],
    "industry": ["year", "earned_premium", "incurred"],
    "pools": ["pool", "initial_par", "age", "losses", "defaults"],
    "coverage": ["pool", "outstanding_par", "pool_factor", "breakeven", "latest", "ultimate"],
}


def load(context: Context[GuarantySettings]) -> Segments[dict[str, Table]]:
    inputs = {key: context.reader.table(source, key) for key in _COLUMNS if (source := getattr(context.settings, key))}
    for key, table in inputs.items():
        checked.mention_unused(context.overall, table, _COLUMNS[key])
    context.overall.warn(*context.settings.idle())
    return Segments.single(inputs)


def compute(task: Task[GuarantySettings, dict[str, Table]]) -> Outcome:
    settings, inputs, outcome = task.settings, task.data, Outcome()
    charts = add_book(outcome, inputs, settings) if "book" in inputs else []
    if "industry" in inputs:
        add_industry(outcome, inputs["industry"], settings.levels)
    projected, pool_charts = add_pools(outcome, inputs["pools"], settings) if "pools" in inputs else ({}, [])
    if "coverage" in inputs:
        pool_charts += add_coverage(outcome, inputs["coverage"], projected, settings.rating_floors)
    if task.charted:
        outcome.charts += [*charts, *pool_charts]
    return outcome


ANALYSIS = Analysis(
    title="Financial guaranty",
    settings=GuarantySettings,
    tables=tables.ALL,
    load=load,
    compute=compute,
    data_key="book",
    example="reservecli guaranty sample_data/guaranty/book.csv --loss-ratio 0.25 --valuation-year 2010",
)
