"""The one join, by segment, of triangles, results `from` another analysis, and input tables."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, Self, TypeVar

from reservecli.analyses.base import Context, Segment, Segments
from reservecli.analyses.common.declared import InputTable
from reservecli.analyses.common.declared.slips import lookalike
from reservecli.analyses.estimate import Estimate
from reservecli.analyses.handover import Handover, check_same_split
from reservecli.core.triangles.triangle import Triangle
from reservecli.errors import SegmentError, listing
from reservecli.inputs.settings import TableSource
from reservecli.inputs.table import natural_order
from reservecli.results import Key, segment_name

T = TypeVar("T", bound=InputTable)
D = TypeVar("D")


@dataclass
class _SideTable(Generic[T]):
    whole: T
    places: list[int]
    """Those of the `by` columns that it has."""
    groups: dict[Key, T]
    optional: bool = False
    """Whether a segment with no rows goes on without them, so that a stray name would cost a figure unseen."""

    def part_of(self, key: Key) -> Key:
        return tuple(key[place] for place in self.places)


class SegmentJoin:
    """The segments are those of the source or the triangles, and of every table that is `split`.

    Any other table is a side table. Its rows are found by those of the `by` columns that it has, so with none, all its
    rows serve every segment. Rows that match no segment are reported.
    """

    def __init__(self, context: Context[Any], by: Sequence[str], keys: Iterable[Key] = ()) -> None:
        self.context = context
        self.by = tuple(by)
        self.keys = list(keys)
        self.source: Handover | None = None
        self.triangles: dict[Key, Segment[Triangle]] = {}
        self._tables: dict[tuple[str, str], _SideTable[Any]] = {}
        self._parsed: dict[object, Any] = {}

    @classmethod
    def of_source(cls, source: Handover, by: Sequence[str] | None = None) -> Self:
        """`by` is the analysis's own setting, which must agree if it is given."""
        source.require_split(by)
        join = cls(source.context, source.by, source.keys)
        join.source = source
        return join

    @classmethod
    def of_triangles(cls, context: Context[Any], loaded: Segments[Triangle], by: Sequence[str] | None = None) -> Self:
        check_same_split("data", loaded.by, by)
        join = cls(context, loaded.by, [segment.key for segment in loaded.items])
        join.triangles = {segment.key: segment for segment in loaded.items}
        return join

    def split(
        self, kind: type[T], source: TableSource, setting: str, only: Callable[[T], T] | None = None
    ) -> dict[Key, T]:
        """A table's rows by segment. It must have all the `by` columns, and its segments join those of the analysis.

        `only` picks the rows that count, before they are split.
        """
        side = self._side(kind, source, setting)
        for column in self.by:
            side.whole.table.require(column)
        if only:
            side.groups = only(side.whole).groups(self.by)
        self.add_keys(side.groups)
        return side.groups

    def add_keys(self, keys: Iterable[Key]) -> None:
        union = {*self.keys, *keys}
        if len(union) > len(self.keys):
            self.keys = sorted(union, key=natural_order)

    def settings(self, key: Key) -> Any:
        """With the segment's overrides."""
        return self.context.entry.settings_for(self.by, key)

    def estimate(self, key: Key) -> Estimate:
        """The source's estimate, converted to what its `Needs` ask for."""
        assert self.source is not None
        return self.source.segment(key)

    def triangle(self, key: Key) -> Triangle:
        if key not in self.triangles:
            raise SegmentError("It has no triangle. Check that all the inputs spell the segment alike.")
        triangle = self.triangles[key].data
        if isinstance(triangle, SegmentError):
            raise triangle
        return triangle

    def rows(self, kind: type[T], source: TableSource, setting: str, key: Key) -> T:
        """A segment's rows of a side table. The segment fails if there are none."""
        side = self._side(kind, source, setting)
        part = side.part_of(key)
        if part not in side.groups:
            raise SegmentError(f"{side.whole.table.name} has no rows for {self._name(side, part)}. Add them.")
        return side.groups[part]

    def rows_if_any(self, kind: type[T], source: TableSource, setting: str, key: Key) -> T | None:
        side = self._side(kind, source, setting)
        side.optional = True
        return side.groups.get(side.part_of(key))

    def read(
        self, kind: type[T], source: TableSource, setting: str, key: Key, parse: Callable[..., D], *options: object
    ) -> D:
        """`parse(rows, *options)`, worked out once for all the segments that share the rows."""
        rows = self.rows(kind, source, setting, key)
        request = (rows, parse, options)
        if request not in self._parsed:
            self._parsed[request] = parse(rows, *options)
        parsed: D = self._parsed[request]
        return parsed

    def segments(self, build: Callable[[Key], D], size: Callable[[D], float]) -> Segments[D]:
        """What `load` returns. A `SegmentError` from `build` fails that segment alone."""
        segments = []
        for key in self.keys:
            segment = Segment.attempt(key, build, size)
            if key in self.triangles:
                segment = replace(segment, warnings=self.triangles[key].warnings)
            segments.append(segment)
        self.report_strays()
        return Segments(self.by, segments)

    def report_strays(self) -> None:
        """A table may rightly cover more segments than this run has, so that alone is only a note."""
        for side in self._tables.values():
            present = {side.part_of(key) for key in self.keys}
            strays = [" / ".join(part) for part in side.groups if part not in present]
            if not strays:
                continue
            names = [" / ".join(part) for part in present]
            text = f"{side.whole.table.name} names segments that are not in the data: {listing(strays)}."
            meant = next(filter(None, (_misspelling_of(stray, names) for stray in strays[:100])), None)
            if meant:
                self.context.overall.warn(f"{text} Did you mean '{meant}'?")
            elif side.optional:
                self.context.overall.warn(text)
            else:
                self.context.overall.note(text)

    def _side(self, kind: type[T], source: TableSource, setting: str) -> _SideTable[T]:
        identity = (setting, source.model_dump_json())
        if identity not in self._tables:
            whole = kind.read(self.context, source, setting, self.by)
            places = [place for place, column in enumerate(self.by) if whole.table.has(column)]
            self._tables[identity] = _SideTable(whole, places, whole.groups([self.by[place] for place in places]))
        return self._tables[identity]

    def _name(self, side: _SideTable[Any], part: Key) -> str:
        return segment_name([self.by[place] for place in side.places], part)


def _misspelling_of(stray: str, names: Sequence[str]) -> str | None:
    """Codes that differ in a digit, such as 1001 and 1002, are neighbours and not slips."""
    return lookalike(stray, [name for name in names if _digits(name) == _digits(stray)])


def _digits(name: str) -> str:
    return "".join(filter(str.isdigit, name)).lstrip("0")
