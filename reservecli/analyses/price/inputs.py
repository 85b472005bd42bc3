"""Reads the input of the chosen method, by segment."""

from typing import Any

from reservecli.analyses.base import Context, Segments
from reservecli.analyses.common.join import SegmentJoin
from reservecli.analyses.price.combined_ratio import Policy
from reservecli.analyses.price.equivalent_yield import Assets
from reservecli.analyses.price.funding_premium import Funding
from reservecli.analyses.price.involuntary_load import Market
from reservecli.analyses.price.settings import INPUT_TABLES, PriceSettings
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
    settings = context.settings
    method = _METHODS[settings.method]
    source = settings.input or TableSource()
    by = settings.by
    if method is Market and not by and context.reader.table(source, "input").has("state"):
        by = ["state"]
    join = SegmentJoin(context, by)
    groups: dict[Key, Any] = join.split(INPUT_TABLES[settings.method], source, "input")
    return join.segments(lambda key: method.read(groups[key], join.settings(key), join, key), lambda _: 0.0)
