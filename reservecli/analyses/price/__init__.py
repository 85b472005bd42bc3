"""The `price` command. Each method is a class that reads a segment's inputs and reports on them."""

from reservecli.analyses.base import Analysis, Context, Outcome, Segments, Task
from reservecli.analyses.common.checked import mention_unused
from reservecli.analyses.common.declared import Undeclared
from reservecli.analyses.common.join import SegmentJoin
from reservecli.analyses.price import tables
from reservecli.analyses.price.combined_ratio import Policy
from reservecli.analyses.price.equivalent_yield import Assets
from reservecli.analyses.price.funding_premium import Funding
from reservecli.analyses.price.involuntary_load import Market
from reservecli.analyses.price.settings import PriceSettings
from reservecli.errors import InputError
from reservecli.inputs.settings import TableSource
from reservecli.results import Key

Inputs = Policy | Assets | Funding | Market

_METHODS: dict[str, type[Inputs]] = {
    "combined_ratio": Policy,
    "equivalent_yield": Assets,
    "funding_premium": Funding,
    "involuntary_load": Market,
}


def load(context: Context[PriceSettings]) -> Segments[Inputs]:
    settings, method = context.settings, _METHODS[context.settings.method]
    table, by = context.reader.table(settings.input or TableSource(), "input"), tuple(settings.by)
    if method is Market and not by and table.has("state"):
        by = ("state",)
    if method.columns:
        mention_unused(context.overall, table, [*method.columns, *by])
    join = SegmentJoin(context, by)
    groups = join.split(Undeclared, settings.input or TableSource(), "input")

    def build(key: Key) -> Inputs:
        own = context.entry.settings_for(by, key)
        if (own.method, own.input, own.by) != (settings.method, settings.input, settings.by):
            raise InputError("method, input and by are the same for all segments. Set them under price.")
        return method.read(groups[key].table, own, join, key)

    return join.segments(build, lambda _: 0.0)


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
