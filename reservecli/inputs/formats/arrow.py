"""Large CSV files and Parquet, whose columns stay in Arrow's memory until a command asks for them.

Nothing here passes a Python value to Arrow or calls `to_numpy`, since either would import pandas.
"""

import re
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reservecli.core.arrays import Bools, Floats, Ints
from reservecli.inputs.cells.columns import Codes, Column, Kinds, Notation, cell_text, encode, parse_all
from reservecli.inputs.cells.dates import TIME, Period, parse_periods
from reservecli.inputs.cells.numbers import BAD, BLANK, LARGEST, NUMBER, decimal_evidence


def _numpy(chunks: Any, dtype: Any) -> Any:
    """The values of a chunked array of fixed width. Those under nulls are arbitrary."""
    parts = [np.frombuffer(c.buffers()[1], dtype, len(c) + c.offset)[c.offset :] for c in chunks.chunks if len(c)]
    return np.concatenate(parts) if parts else np.empty(0, dtype)


def _mask(chunks: Any) -> Bools:
    return np.asarray(_numpy(pc.and_kleene(chunks, chunks.is_valid()).cast(pa.uint8()), np.bool_))


def _arrow(values: Any, kind: Any) -> Any:
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(np.ascontiguousarray(values))])


def _coded(chunks: Any) -> tuple[list[str], Codes]:
    encoded = chunks.dictionary_encode(null_encoding="encode").combine_chunks()
    texts, places = encode(encoded.dictionary.to_pylist())
    return texts, places[_numpy(pa.chunked_array([encoded.indices]), np.int32)]


class ArrowColumn(Column):
    def __init__(self, chunks: Any) -> None:
        if pa.types.is_dictionary(chunks.type):
            chunks = chunks.cast(chunks.type.value_type)
        if pa.types.is_timestamp(chunks.type):
            chunks = (pc.local_timestamp(chunks) if chunks.type.tz else chunks).cast(pa.date32(), safe=False)
        if pa.types.is_string_view(chunks.type) or pa.types.is_large_string(chunks.type):
            chunks = chunks.cast(pa.string())
        self.chunks, self.notation = chunks, Notation()
        self._is_text = pa.types.is_string(chunks.type)

    def __len__(self) -> int:
        return len(self.chunks)

    @cached_property
    def coded(self) -> tuple[list[str], Codes]:
        return _coded(self.chunks)

    @property
    def identities(self) -> Codes:
        encoded = self.chunks.dictionary_encode(null_encoding="encode").combine_chunks()
        # Only texts that `cell_text` would leave as they are can be told apart without it.
        untidy = self._is_text and pc.any(pc.match_substring_regex(encoded.dictionary, "^[ =]| $|[^ -~]")).as_py()
        codes = _numpy(pa.chunked_array([encoded.indices]), np.int32)
        del encoded
        pa.default_memory_pool().release_unused()
        return self.coded[1] if untidy else np.asarray(codes)

    def take(self, rows: Ints | slice) -> Column:
        return ArrowColumn(self.chunks[rows] if isinstance(rows, slice) else self.chunks.take(_arrow(rows, pa.int64())))

    def at(self, rows: Sequence[int] | Ints) -> list[str]:
        return [cell_text(self.chunks[int(row)].as_py()) for row in rows]

    def landmarks(self, test: Callable[[str], object], clue: str) -> Bools:
        passed = np.zeros(len(self), dtype=bool)
        if not self._is_text or not self._has_words:
            return passed
        if 2 * len(set(self.sample)) <= len(self.sample):
            return self.matching(test)
        clued = pc.match_substring_regex(self.chunks, clue, ignore_case=True)
        if (rows := _mask(clued)).any():
            passed[rows] = Column(*_coded(self.chunks.filter(clued))).matching(test)
        return passed

    @cached_property
    def _has_words(self) -> bool:
        """Whether any byte is not one that numbers and dates are written with."""
        buffers = [chunk.buffers()[2] for chunk in self.chunks.chunks]
        texts = [np.frombuffer(buffer, np.uint8) for buffer in buffers if buffer]
        return any(text.min() < ord(",") or text.max() > ord("9") for text in texts)

    @cached_property
    def filled(self) -> Bools:
        if not self._is_text:
            return ~_mask(self.chunks.is_null(nan_is_null=True))
        return _mask(pc.binary_length(self.chunks).cast(pa.bool_())) & ~_mask(pc.ascii_is_space(self.chunks))

    @cached_property
    def numbers(self) -> tuple[Floats, Kinds]:
        kind = self.chunks.type
        if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
            values = np.where(self.filled, _numpy(self.chunks.cast(pa.float64(), safe=False), np.float64), np.nan)
            kinds = np.where(self.filled, np.int8(NUMBER), np.int8(BLANK))
        elif self._is_text:
            values, kinds = self._numbers_from_text()
        else:
            return super().numbers
        huge = np.abs(values) > LARGEST
        values[huge], kinds[huge] = np.nan, BAD
        return values, kinds

    def _numbers_from_text(self) -> tuple[Floats, Kinds]:
        """Arrow converts the numbers of ordinary form, and the rest are read one by one."""
        marked = self.sample
        if not any("." in text or "," in text for text in marked):
            marked = pc.unique(self.chunks.filter(pc.match_substring_regex(self.chunks, "[.,]")))[:10_000].to_pylist()
        if not decimal_evidence(marked)[0]:
            # The one number that settles the decimal mark may be anywhere.
            telling = pc.match_substring_regex(self.chunks, r"[.,](\d{0,2}|\d{4,})(\D|$)|[.,].*[.,]|(\d{4}|\b0)[.,]")
            marked = [*marked, *pc.unique(self.chunks.filter(telling))[:10_000].to_pylist()]
        decimal = self.notation.decimal_mark(dict.fromkeys(map(cell_text, marked)))
        if decimal == "." and not self._has_words and (plain_numbers := self._plain_numbers()):
            return plain_numbers
        group = "," if decimal == "." else "."
        ordinary = pc.match_substring_regex(
            self.chunks, rf"^-?(\d{{1,30}}|[1-9]\d{{0,2}}(\{group}\d{{3}}){{1,9}})(\{decimal}\d+)?$"
        )
        values, kinds, rows = np.empty(len(self)), np.full(len(self), NUMBER, dtype=np.int8), _mask(ordinary)
        plain = [pc.replace_substring(chunk, group, "") for chunk in self.chunks.filter(ordinary).chunks]
        plain = [(chunk if decimal == "." else pc.replace_substring(chunk, ",", ".")).cast("f8") for chunk in plain]
        values[rows] = _numpy(pa.chunked_array(plain, pa.float64()), np.float64)
        if not rows.all():
            others = pc.invert(pc.and_kleene(ordinary, ordinary.is_valid()))
            texts, codes = _coded(self.chunks.filter(others))
            values[~rows], kinds[~rows] = (parsed[codes] for parsed in parse_all(texts, decimal))
        return values, kinds

    def _plain_numbers(self) -> tuple[Floats, Kinds] | None:
        """None unless every cell is blank or only has digits, a point and a sign, which needs no pattern to tell."""
        written = self.chunks if self.filled.all() else self.chunks.filter(pc.binary_length(self.chunks).cast("bool"))
        try:
            numbers = written.cast(pa.float64())
        except pa.ArrowInvalid:
            return None
        values = np.full(len(self), np.nan)
        values[self.filled] = _numpy(numbers, np.float64)
        return values, np.where(self.filled, np.int8(NUMBER), np.int8(BLANK))

    @cached_property
    def periods(self) -> tuple[list[Period | str], Codes]:
        # With their times of day, nearly all of ten million dates would be distinct.
        timed = self._is_text and any(re.search(TIME, text) for text in self.sample)
        texts, codes = _coded(pc.replace_substring_regex(self.chunks, TIME, "")) if timed else self.coded
        return parse_periods(texts, self.notation.date_order), codes


def join_columns(parts: Sequence[Column]) -> Column:
    """One column after another, still in Arrow's memory if the long ones are."""
    longest = max(parts, key=len)
    if not isinstance(longest, ArrowColumn):
        return Column.joined(parts)
    arrays = [part.chunks if isinstance(part, ArrowColumn) else _as_text(part) for part in parts]
    if len({array.type for array in arrays}) > 1:
        return Column.joined(parts)
    return ArrowColumn(pa.chunked_array([chunk for array in arrays for chunk in array.chunks], longest.chunks.type))


def _as_text(column: Column) -> Any:
    cells = [text.encode() for text in column.at(range(len(column)))]
    offsets = np.cumsum([0, *map(len, cells)], dtype=np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(cells))]
    return pa.chunked_array([pa.Array.from_buffers(pa.string(), len(cells), buffers)])


def read_csv(content: bytes, separator: str, skip: int, width: int) -> tuple[list[Column], dict[int, str]] | None:
    """The columns of the rows with `width` cells, and the other rows by number. None if the file is too irregular."""
    from pyarrow import csv

    odd: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        odd[row.number] = row.text
        return "skip" if len(odd) < 100_000 else "error"

    names = [str(place) for place in range(width)]
    try:
        table = csv.read_csv(
            pa.BufferReader(content),
            # Rows that are set aside have numbers only when one thread reads.
            csv.ReadOptions(column_names=names, skip_rows=skip, use_threads=False, block_size=1 << 22),
            csv.ParseOptions(
                delimiter=separator, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=set_aside
            ),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    return [ArrowColumn(chunks) for chunks in table.columns], odd
