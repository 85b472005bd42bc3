"""Gathers, for each segment, its source of distribution and the amounts to judge."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from reservecli.analyses.base import Context, Segments
from reservecli.analyses.common import carried
from reservecli.analyses.common.declared import Undeclared
from reservecli.analyses.common.join import SegmentJoin
from reservecli.analyses.common.triangles import load_triangles
from reservecli.analyses.estimate import Estimate
from reservecli.analyses.handover import Handover, added_up
from reservecli.analyses.materiality.company import add_peers, read_priors
from reservecli.analyses.materiality.settings import CarriedFigures, MaterialitySettings
from reservecli.core.materiality.binned import Binned
from reservecli.core.risk.distributions import Distribution, Sample
from reservecli.core.triangles.triangle import Triangle
from reservecli.errors import EmptySegmentError, InputError, SegmentError, listing
from reservecli.inputs.settings import LAYER
from reservecli.inputs.table import Table
from reservecli.results import Key, segment_name

_SHARED = (
    *("sample", "table", "by", "centre_on", "estimates", "priors", "peers"),
    *("surplus", "rbc_company_action_level"),
)
_OF_THE_TOTAL = ("previous_sufficiency", "tolerance_amount", "interval", "risk_margin", "old_methods_reserve")
"""In a book of several segments these are about the total, unless they are set for a segment."""


@dataclass(frozen=True)
class Line:
    settings: MaterialitySettings
    """With this segment's figures from the carried table."""
    carried: float
    method: str
    source: Triangle | Estimate | None
    centre: Estimate | None
    estimates: Mapping[str, float]
    """The other estimates that are given as amounts."""
    against: Mapping[str, Estimate | SegmentError]
    """Those that are other analyses. They, `source` and `centre` are converted once it is known what is judged."""
    priors: Mapping[str, Any]


def load(context: Context[MaterialitySettings]) -> Segments[Line]:
    book = _Book(context)
    if book.settings.carried is None and not any(book.own(key).carried is not None for key in book.keys):
        raise InputError("materiality needs the carried reserve. Give --carried AMOUNT, or a table of them by segment.")
    carried.check_overrides(context, book.by, book.keys, _SHARED)
    if book.several and (amounts := book.settings.changed("mean", "sd")):
        raise InputError(f"{amounts[0]} is one amount, but there are several segments. Make it a column of `carried`.")
    for setting, keys in (("estimates", book.named), ("priors", book.priors)):
        if unknown := [segment_name(book.by, key) for key in keys if key not in book.keys]:
            raise InputError(f"{setting} names segments that are not in this analysis: {listing(unknown)}.")
    book.warn_of_settings()
    add_peers(context)
    return book.join.segments(book.line, lambda line: line.carried)


def estimates_of_total(context: Context[MaterialitySettings], by: Sequence[str]) -> dict[str, float]:
    """The other estimates that are given for the whole book, and not by segment."""
    found = _amounts(context.settings.against)
    if context.settings.estimates:
        table = context.reader.table(context.settings.estimates, "estimates")
        if not any(map(table.has, by)):
            found |= _named(table)
    return found


def _amounts(against: Sequence[float | str]) -> dict[str, float]:
    amounts = [item for item in against if isinstance(item, float)]
    return {f"estimate {number}": amount for number, amount in enumerate(amounts, 1)}


def _named(table: Table) -> dict[str, float]:
    names = table.texts("name")
    table.check(
        np.array([names.index(n) == row for row, n in enumerate(names)]), "name", "it is here twice. Rename it."
    )
    return dict(zip(names, table.numbers("reserve", "amount", "estimate").tolist(), strict=True))


class _Book:
    def __init__(self, context: Context[MaterialitySettings]) -> None:
        self.context = context
        self.settings = context.settings
        self.join = self._join()
        self.upstream = self.join.source.upstream if self.join.source else None
        self.by = self.join.by
        self.triangles = self.join.triangles
        self.samples = self._split("sample")
        self.bins = self._split("table")
        self.rows = carried.split_carried(self.join, CarriedFigures)
        if not self.join.keys:
            if self.by:
                raise InputError(
                    f"Nothing here is split by {listing(self.by)}. Give the data, or a table as `carried`."
                )
            self.join.add_keys([()])
        self.keys = dict.fromkeys(self.join.keys)
        self.several = len(self.keys) > 1
        self.priors = read_priors(context, self.by)

    def _join(self) -> SegmentJoin:
        """The source's estimates are converted later, once it is known what is judged."""
        context = self.context
        settings = self.settings
        if settings.source:
            table = self._read("carried")
            by_layer = LAYER in (settings.by or ()) or (table is not None and table.has(LAYER))
            return SegmentJoin.of_source(Handover(context, settings.source, by_line=not by_layer), settings.by)
        has_data = settings.data.path is not None or bool(settings.data.rows)
        has_other_source = settings.method or settings.sample or settings.table
        if settings.method in ("mack", "bootstrap") or (has_data and not has_other_source):
            return SegmentJoin.of_triangles(context, load_triangles(context, warn_of_unearned=False), settings.by)
        table = self._read("sample") or self._read("table") or self._read("carried")
        return SegmentJoin(context, carried.segment_columns(context, table, settings.by))

    def _split(self, setting: str) -> dict[Key, Table]:
        source = getattr(self.settings, setting)
        if source is None:
            return {}
        return {key: rows.table for key, rows in self.join.split(Undeclared, source, setting).items()}

    def _read(self, setting: str) -> Table | None:
        source = getattr(self.settings, setting)
        return None if source is None or isinstance(source, float) else self.context.reader.table(source, setting)

    def own(self, key: Key) -> MaterialitySettings:
        return self.context.entry.settings_for(self.by, key)

    @cached_property
    def named(self) -> dict[Key, dict[str, float]]:
        if (table := self._read("estimates")) is None:
            return {}
        if not any(map(table.has, self.by)):
            return {} if self.several else dict.fromkeys(self.keys, _named(table))
        return {key: _named(rows) for key, rows in table.groups(self.by).items()}

    def warn_of_settings(self) -> None:
        settings, overall = self.settings, self.context.overall
        source = self.context.study[self.upstream.name].command if self.upstream else None
        if self.triangles or source in ("mack", "bootstrap"):
            overall.note(
                "In back-tests on real paid triangles, the 90% ranges of Mack and the bootstrap held the outcome about "
                "two times in three, so these probabilities are too sure. `from: blend` gives calibrated ones."
            )
        if settings.changed("risk") and not (self.samples or self.bins):
            overall.warn("risk has no effect: it describes a sample or a table, and there is neither.")
        if not self.several and settings.changed("correlation"):
            overall.warn("correlation has no effect: there is only one segment.")
        if not settings.changed("thresholds"):
            overall.note(
                "The thresholds are the illustrations of Bardis and others, from 2003 US data. Set `thresholds` to "
                "use your own."
            )

    def line(self, key: Key) -> Line:
        settings = self._settings(key)
        amount = settings.carried
        try:
            method, source = self._source(key, settings)
        except EmptySegmentError as error:
            if isinstance(amount, float) and amount:
                raise SegmentError(f"A reserve is carried, but there is nothing to test it against. {error}") from None
            raise
        if not isinstance(amount, float):
            raise SegmentError("No carried reserve is given for it. Add its row to `carried`.")
        if amount <= 0:
            raise SegmentError(f"The carried reserve is {amount:,.12g}. It must be above zero to be tested.")
        centre = self._estimate_of(settings.centre_on, key) if settings.centre_on else None
        against: dict[str, Estimate | SegmentError] = {}
        for name in (item for item in settings.against if isinstance(item, str)):
            try:
                against[str(name)] = self._estimate_of(name, key)
            except SegmentError as error:  # One missing comparison need not cost the segment its opinion.
                against[str(name)] = error
        estimates = _amounts(settings.against) | self.named.get(key, {})
        return Line(settings, amount, method, source, centre, estimates, against, self.priors.get(key, {}))

    def _estimate_of(self, name: str, key: Key) -> Estimate:
        other = self.context.upstream[name]
        return other.matching(self.by, key) if self.by else added_up(other)

    def _settings(self, key: Key) -> MaterialitySettings:
        """A segment's override beats its row of the carried table, which beats the setting for all."""
        general, own, row = self.settings, self.own(key), self.rows.get(key)
        inherited = {name for name in type(own).model_fields if getattr(own, name) == getattr(general, name)}
        update: dict[str, Any] = {}
        if self.several:
            update = dict.fromkeys(inherited.intersection(_OF_THE_TOTAL))
            if "against" in inherited:
                update["against"] = [item for item in own.against if isinstance(item, str)]
        if row is not None:
            names = [name for name in CarriedFigures.columns() if name != "as_of"]
            figures = {name: getattr(row, name)[0] for name in names}
            update |= {name: float(x) for name, x in figures.items() if name in inherited and not np.isnan(x)}
        return own.model_copy(update=update)

    def _source(self, key: Key, settings: MaterialitySettings) -> tuple[str, Triangle | Estimate | None]:
        has_cv = bool(settings.changed("cv_parameter", "cv_total"))
        if not settings.method and key in self.samples and key in self.bins:
            raise SegmentError("It is in both `sample` and `table`. Keep one, or choose with `method`.")
        available = {"sample": key in self.samples, "table": key in self.bins, "mack": key in self.triangles}
        inferred = next((name for name, found in available.items() if found), None)
        method = settings.method or inferred
        if method is None and self.upstream and (key in self.upstream.segments or not has_cv):
            return self.upstream.name, self.upstream.estimate(key)
        if method in ("mack", "bootstrap") and key in self.triangles:
            triangle = self.join.triangle(key)
            triangle.require_amounts()
            return method, triangle
        if method == "sample" and key in self.samples:
            return method, _from_sample(self.samples[key], settings)
        if method == "table" and key in self.bins:
            return method, _labelled(_from_bins(self.bins[key], settings), settings)
        if has_cv:
            return "cv", None
        if method is None and (settings.against or key in self.named):
            return "estimates", None
        raise SegmentError(
            "There is no distribution to test the carried reserve against. Give a triangle, `from`, `sample`, "
            "`table`, or `cv_total` with `mean`; with several inputs, check that they spell the segments alike."
        )


def _labelled(distribution: Distribution, settings: MaterialitySettings) -> Estimate:
    if settings.risk == "parameter":
        return Estimate(distribution.mean, parameter_distribution=distribution)
    return Estimate(distribution.mean, distribution)


def _from_sample(table: Table, settings: MaterialitySettings) -> Estimate:
    sample = Sample(table.numbers("value", "reserve"))
    if len(table) < 2:
        raise SegmentError(f"{table.name} has only one outcome for it. A sample needs more.")
    if table.has("parameter_only") and settings.risk == "total":
        return Estimate(sample.mean, sample, Sample(table.numbers("parameter_only")))
    return _labelled(sample, settings)


def _from_bins(table: Table, settings: MaterialitySettings) -> Binned:
    table = table.take(np.argsort(table.numbers("lower"), kind="stable"))
    lower, upper = table.numbers("lower"), table.numbers("upper")
    cumulative = table.numbers("cumulative", minimum=0, maximum=1)
    table.check(upper > lower, "upper", "it must be above `lower`.")
    table.check(np.append(True, lower[1:] >= upper[:-1]), "lower", "this bin overlaps the one before. Correct it.")
    table.check(np.append(True, np.diff(cumulative) >= 0), "cumulative", "it falls. Give cumulative probabilities.")
    if not settings.mean or not settings.sd:
        raise SegmentError("A table needs the distribution's `mean` and `sd`, as settings or as columns of `carried`.")
    return Binned(lower, upper, cumulative, settings.mean, settings.sd)
