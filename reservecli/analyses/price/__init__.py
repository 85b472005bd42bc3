"""The `price` command. Each method is a class that reads a segment's inputs and reports on them."""

from reservecli.analyses.base import Analysis, Outcome, Task
from reservecli.analyses.price import tables
from reservecli.analyses.price.inputs import Inputs, load
from reservecli.analyses.price.settings import PriceSettings


def compute(task: Task[PriceSettings, Inputs]) -> Outcome:
    outcome = Outcome()
    outcome.warn(*task.settings.idle())
    task.data.report(task.settings, outcome, task.charted)
    return outcome


ANALYSIS = Analysis(
    title="Price",
    settings=PriceSettings,
    tables=tables.ALL,
    load=load,
    compute=compute,
    data_key="input",
    example="reservecli price sample_data/price/involuntary.csv --method involuntary_load --by case",
)
