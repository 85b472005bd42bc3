"""The claims behind the triangles of an extract."""

from functools import cached_property

import numpy as np

from reservecli.core.arrays import Bools, Floats, Ints
from reservecli.core.triangles.calendar import origin_label
from reservecli.core.triangles.capping import capped
from reservecli.inputs.cells.columns import compact
from reservecli.inputs.filters import meeting
from reservecli.inputs.measures.amounts import Amounts
from reservecli.inputs.measures.definitions import Definitions
from reservecli.inputs.measures.history import History, header_of
from reservecli.inputs.measures.layers import Band, event_column, layers_of
from reservecli.inputs.measures.selection import Selection, select
from reservecli.inputs.settings import DataSettings, Where
from reservecli.inputs.table import Table

NO_EVENT = ("", "none", "null", "na", "n/a", "-", "0")
"""What a column of events holds for a claim that stands alone."""


class Claims:
    """Arrays have an entry for each claim that is reported by the valuation date and that `data.where` keeps.

    What a claim is (its segment, origin, layer or any other column) is read from its latest row by that date. Dates are
    moments on the clock of `core.triangles.calendar`. A measure is a name in `data.measures`, a column, or a sum.
    """

    def __init__(self, history: History, filtered: Table, data: DataSettings, like: "Claims | None" = None) -> None:
        """`like` are the same claims in other layers, whose work is not done again."""
        self.history = history
        self.selection: Selection = like.selection if like else select(history, filtered, data)
        observed = self.selection.observed
        self.valuation = observed.cut
        self.definitions = Definitions(history, data)
        self.amounts: Amounts = like.amounts if like else Amounts(history, self.selection.counted, self.valuation)
        self.table = history.table.take(self.selection.rows)
        """Each claim's latest row."""

        self.by = tuple(data.by)
        """The segment columns, without `layer`."""
        groups = self.table.group_rows(data.by)
        self.keys = tuple(groups)
        self.segment: Ints = np.zeros(len(self), dtype=np.int64)
        """Each claim's place in `keys`."""
        for place, members in enumerate(groups.values()):
            self.segment[members] = place

        self.origin_months = observed.months
        self.starts, places = compact(observed.starts[self.selection.rows])
        """When each of `origins` begins."""
        self.origins = tuple(origin_label(start, self.origin_months) for start in self.starts.tolist())
        self.origin: Ints = places.astype(np.int64)
        """Each claim's place in `origins`."""

        self.cautions = list(observed.warnings)
        """Warnings that hold for every measure."""
        self.layers = layers_of(data)
        """The `where` layers, and then the others from the bottom up. Empty without `data.layers`."""
        self.taken_by: Ints = np.full(len(self), -1, dtype=np.int64)
        """The place in `layers` of the `where` layer that takes each claim whole, or -1."""
        for place, layer in enumerate(self.layers):
            settings = data.layers[layer.name]
            if settings != "rest" and settings.where:
                met, warnings = meeting(self.table, settings.where, f"data.layers.{layer.name}.where")
                self.taken_by[met & (self.taken_by < 0)] = place
                self.cautions += warnings
        per = event_column(data)
        self.per = header_of(self.table, per, "data.layers") if per else None

    def __len__(self) -> int:
        return len(self.selection.claims)

    def name(self, claim: int) -> str:
        """As the extract calls it."""
        return self.history.name(int(self.selection.rows[claim]))

    def texts(self, claims: Ints, column: str | None = None) -> list[str]:
        """What some of the claims have in a column, or by default their names."""
        headers = [self.table.require(column)] if column else self.history.claim_headers
        coded = [self.table.cells[header].take(self.selection.rows[claims]).coded for header in headers]
        parts = [np.array(texts, dtype=object)[codes] for texts, codes in coded]
        return list(map(" / ".join, zip(*parts, strict=True)))

    def column(self, name: str) -> tuple[list[str], Ints]:
        """The distinct texts that the claims have in a column, and each claim's place among them."""
        texts, codes = self.table.cells[self.table.require(name)].coded
        kept, places = compact(self.table.pick(codes))
        return [texts[code] for code in kept.tolist()], places.astype(np.int64)

    def matching(self, where: Where, setting: str) -> tuple[Bools, list[str]]:
        """The claims that meet the conditions of the config key `setting`, and warnings of values that none has."""
        return meeting(self.table, where, setting)

    def value(self, measure: str, date: int | None = None) -> Floats:
        """Each whole claim's amount to date, by default at the valuation. It is zero before the claim's first row."""
        steps = self.history.steps_at(self.valuation if date is None else date)[self.selection.claims]
        return np.where(steps >= 0, self.amounts.totals(self.definitions.parts(measure))[steps], 0.0)

    def warnings(self, measure: str) -> list[str]:
        """Those of a measure that has been worked out."""
        return self.amounts.warnings(self.definitions.parts(measure))

    def bands(self, paid: str, incurred: str, date: int | None = None) -> dict[str, Band]:
        """Each claim's floor and top in each layer, by the layer's name. Both are zero in a layer that it is not in."""
        whole_paid, whole_incurred = self.value(paid, date), self.value(incurred, date)
        nothing = np.zeros(len(self))
        bands = {}
        floors = (nothing, nothing)
        for place, layer in enumerate(self.layers):
            inside = self.taken_by == (place if layer.kind == "where" else -1)
            tops = (np.where(inside, whole_paid, 0.0), np.where(inside, whole_incurred, 0.0))
            if np.isfinite(layer.cap):
                tops = capped(*tops, layer.cap, self.events)
            bands[layer.name] = Band(floors[0], tops[0], floors[1], tops[1])
            if layer.kind != "where":
                floors = tops
        return bands

    @cached_property
    def events(self) -> Ints | None:
        """A number for each claim's event, with `per`. A claim in no event, or in a `where` layer, has its own."""
        if self.per is None:
            return None
        column = self.table.cells[self.per]
        unnamed = column.landmarks(lambda text: text.casefold() in NO_EVENT, "^ *(n|-|0)") | ~column.filled
        if column.numeric:
            unnamed |= self.history.table.read_numbers(self.per)[0] == 0
        alone = self.table.pick(unnamed) | (self.taken_by >= 0)
        numbers = self.table.pick(column.identities).astype(np.int64)
        numbers[alone] = numbers.max() + 1 + np.arange(np.count_nonzero(alone))
        return compact(numbers)[1].astype(np.int64)
