"""The table of loss-sensitive features."""

from dataclasses import dataclass

import numpy as np

from reservecli.analyses.base import Context
from reservecli.analyses.common.layers import unread_columns
from reservecli.analyses.contracts import reading
from reservecli.analyses.contracts.book import Book
from reservecli.analyses.contracts.reading import CONTRACT, MOST_RATIO
from reservecli.analyses.contracts.settings import ContractsSettings
from reservecli.core.arrays import Bools, Floats
from reservecli.core.contracts.features import Features
from reservecli.errors import InputError, suggestion
from reservecli.inputs.table import Table

_NUMBERS = {
    "corridor_from": (0, MOST_RATIO, 0.0),
    "corridor_to": (0, MOST_RATIO, 0.0),
    "corridor_share": (0, 1, 1.0),
    "cap": (0, np.inf, np.inf),
    "cap_ratio": (0, 1000, np.inf),
    "retro_factor": (0, MOST_RATIO, np.nan),
    "retro_load": (-np.inf, np.inf, 0.0),
    "retro_min": (0, np.inf, 0.0),
    "retro_max": (0, np.inf, np.inf),
    "commission_share": (0, 1, 0.0),
    "commission_below": (0, MOST_RATIO, 0.0),
    "collapse": (0, 1, np.nan),
    **dict.fromkeys(
        ["settled_retro_premium", "settled_profit_commission", "settled_sliding_scale"], (-np.inf, np.inf, 0.0)
    ),
}
"""Each column's least and greatest value, and what stands for a blank."""
_NEEDS = {
    "corridor_from": "corridor_to",
    "corridor_to": "corridor_from",
    "corridor_share": "corridor_from",
    "commission_share": "commission_below",
    "commission_below": "commission_share",
    "settled_profit_commission": "commission_share",
    "settled_sliding_scale": "sliding_scale",
    **dict.fromkeys(["retro_load", "retro_min", "retro_max", "settled_retro_premium"], "retro_factor"),
}


@dataclass(frozen=True)
class Terms:
    """Arrays are by contract."""

    features: Features
    present: dict[str, Bools]
    settled: dict[str, Floats]
    """Both are by the feature's name."""
    collapse: Floats
    """NaN where it follows the lag."""


def read_terms(context: Context[ContractsSettings], book: Book) -> Terms:
    numbers = {name: np.full(len(book), blank) for name, (_, _, blank) in _NUMBERS.items()}
    scales, scale = _scales(context), np.full(len(book), -1)
    for column in (*_NUMBERS, "sliding_scale"):
        if book.table.has(column):
            raise InputError(f"{book.table.name} has a column '{column}'. Move it to the table of features.")
    if context.settings.features:
        table = context.reader.table(context.settings.features, "features")
        known = [*CONTRACT, "sliding_scale", *_NUMBERS]
        for column in unread_columns(table, *known):
            raise InputError(f"{table.name} has a column '{column}', which is no term. {suggestion(column, known)}")
        rows = reading.lookup(table, CONTRACT, book.names, "contracts")
        reading.refuse_repeats(table, CONTRACT, rows.tolist(), "contract")
        for name, (least, most, blank) in _NUMBERS.items():
            numbers[name][rows] = table.numbers(name, default=blank, minimum=least, maximum=most)
        scale[rows] = reading.lookup(table, ["sliding_scale"], scales, "sliding_scales", optional=True)
        _check(table, {name: values[rows] for name, values in numbers.items()})
    collapse = numbers.pop("collapse")
    settled = {name.removeprefix("settled_"): numbers.pop(name) for name in _NUMBERS if name.startswith("settled_")}
    features = Features(**numbers, sliding_scale=scale, scales=list(scales.values()))
    present = {
        "corridor": features.corridor_to > 0,
        "cap": np.isfinite(features.cap) | np.isfinite(features.cap_ratio),
        "retro_premium": ~np.isnan(features.retro_factor),
        "profit_commission": features.commission_below > 0,
        "sliding_scale": scale >= 0,
    }
    return Terms(features, present, settled, collapse)


def _check(table: Table, numbers: dict[str, Floats]) -> None:
    for name, other in _NEEDS.items():
        table.check(~reading.filled(table, name) | reading.filled(table, other), name, f"it needs {other}. Add that.")
    ordered = ~reading.filled(table, "corridor_to") | (numbers["corridor_to"] > numbers["corridor_from"])
    table.check(ordered, "corridor_to", "it must be above corridor_from.")
    table.check(numbers["retro_min"] <= numbers["retro_max"], "retro_max", "it must be retro_min or more.")
    for name in ("cap", "cap_ratio", "retro_max"):
        table.check(numbers[name] > 0, name, "it must be above zero. Leave it blank for no limit.")


def _scales(context: Context[ContractsSettings]) -> dict[str, tuple[Floats, Floats]]:
    if context.settings.sliding_scales is None:
        return {}
    table, scales = context.reader.table(context.settings.sliding_scales, "sliding_scales"), {}
    table.texts("sliding_scale")
    for (name,), rows in table.groups(["sliding_scale"]).items():
        ratios = rows.numbers("loss_ratio", minimum=0, maximum=MOST_RATIO)
        reading.refuse_repeats(rows, ["loss_ratio"], ratios.tolist(), "loss ratio of the scale")
        scales[name] = np.sort(ratios), rows.numbers("commission", minimum=0, maximum=1)[np.argsort(ratios)]
    return scales
