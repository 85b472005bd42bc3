"""The table of loss-sensitive features."""

import numpy as np

from reservecli.analyses.base import Context
from reservecli.analyses.common.declared import Number
from reservecli.analyses.contracts.book import Book
from reservecli.analyses.contracts.columns import FeatureRows, SlidingScales, filled, positions
from reservecli.analyses.contracts.settings import ContractsSettings
from reservecli.core.arrays import Floats
from reservecli.core.contracts.features import Features
from reservecli.core.contracts.reserving import Terms
from reservecli.errors import InputError, listing, suggestion

_NUMBERS = {name: column for name, column in FeatureRows.columns().items() if isinstance(column, Number)}
_BESIDE_PREMIUM = (FeatureRows.cap, FeatureRows.retro_load, FeatureRows.retro_min, FeatureRows.retro_max)
"""Amounts that treaties often state as ratios to premium."""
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


def read_terms(context: Context[ContractsSettings], book: Book) -> Terms:
    for name in (*_NUMBERS, "sliding_scale"):
        if book.rows.table.has(name):
            raise InputError(f"{book.rows.table.name} has a column '{name}'. Move it to the table of features.")
    numbers = {name: np.full(len(book), column.blank) for name, column in _NUMBERS.items()}
    scales = _scales(context)
    scale = np.full(len(book), -1)
    if context.settings.features:
        rows = FeatureRows.read(context, context.settings.features, "features")
        _check(rows)
        contracts = positions(rows, "contract", book.names, "contracts", context.overall)
        for amount in _BESIDE_PREMIUM:
            context.overall.warn(*amount.doubts_beside(rows.table, book.premium[contracts], "premium"))
        for name in _NUMBERS:
            numbers[name][contracts] = getattr(rows, name)
        scale[contracts] = positions(rows, "sliding_scale", scales, "sliding_scales", context.overall)
        if scales and (scale < 0).all():
            context.overall.note(f"No contract is on the sliding scale {listing(scales)}.")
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


def _check(rows: FeatureRows) -> None:
    # A term that is passed over would change the reserve, so here a warning is not enough.
    if rows.others:
        stray = rows.others[0]
        advice = suggestion(stray, FeatureRows.columns())
        raise InputError(f"{rows.table.name} has a column '{stray}', which is no term. {advice}")
    for name, other in _NEEDS.items():
        rows.check(~filled(rows, name) | filled(rows, other), name, f"it needs {other}. Add that.")
    ordered = ~filled(rows, "corridor_to") | (rows.corridor_to > rows.corridor_from)
    rows.check(ordered, "corridor_to", "it must be above corridor_from.")
    rows.check(rows.retro_min <= rows.retro_max, "retro_max", "it must be retro_min or more.")


def _scales(context: Context[ContractsSettings]) -> dict[str, tuple[Floats, Floats]]:
    if context.settings.sliding_scales is None:
        return {}
    points = SlidingScales.read(context, context.settings.sliding_scales, "sliding_scales")
    scales = {}
    for name, rows in points.split("sliding_scale").items():
        order = np.argsort(rows.loss_ratio)
        scales[name] = (rows.loss_ratio[order], rows.commission[order])
    return scales
