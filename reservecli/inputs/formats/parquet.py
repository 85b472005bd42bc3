"""Parquet files, with what pandas keeps beside their columns."""

import json
from datetime import date, timedelta
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from reservecli.errors import InputError
from reservecli.inputs import limits
from reservecli.inputs.cells.columns import Column
from reservecli.inputs.formats.arrow import ArrowColumn

_SPLIT_IT = "Split it, or leave out the columns that are not needed."


def read_parquet(name: str, content: bytes) -> list[tuple[str, Column]]:
    try:
        file = parquet.ParquetFile(pa.BufferReader(content))
        about = file.metadata
        limits.within(about.num_rows * about.num_columns, limits.MOST_CELLS, name, "cells", _SPLIT_IT)
        size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        limits.within(size, limits.MOST_BYTES, name, "bytes once decompressed", _SPLIT_IT)
        table = file.read()
        named = [
            (field.name, _column(field, chunks))
            for field, chunks in zip(table.schema, table.columns, strict=True)
            if not pa.types.is_nested(getattr(field.type, "storage_type", field.type))
            and not pa.types.is_null(field.type)
        ]
        return _index_first(named, (table.schema.pandas_metadata or {}).get("index_columns", []), len(table))
    except (pa.ArrowException, OSError, json.JSONDecodeError) as error:
        raise InputError(f"{name} is not a readable Parquet file ({error}). Export it again.") from None


def _index_first(named: list[tuple[str, Column]], index: list[Any], height: int) -> list[tuple[str, Column]]:
    """pandas stores a frame's index last, or only describes it if it is evenly spaced."""
    named = sorted(named, key=lambda pair: pair[0] not in index)
    for level in index:
        if not isinstance(level, dict) or level.get("kind") != "range":
            continue
        values = range(level["start"], level["stop"], level["step"])
        years = len(values) > 0 and min(values[0], values[-1]) >= 1900 and max(values[0], values[-1]) < 2200
        header = str(level["name"] or "")
        if len(values) == height and (header or years) and header not in dict(named):
            named.insert(0, (header, Column([str(value) for value in values], np.arange(height))))
    return named


def _column(field: Any, chunks: Any) -> Column:
    # Arrow knows pandas' types by name once pandas has written one in this process, and otherwise only passes it on.
    if getattr(field.type, "extension_name", None) == "pandas.period":
        frequency = field.type.freq
        chunks = pa.chunked_array([chunk.storage for chunk in chunks.chunks], field.type.storage_type)
    elif (field.metadata or {}).get(b"ARROW:extension:name") == b"pandas.period":
        frequency = json.loads(field.metadata[b"ARROW:extension:metadata"])["freq"]
    else:
        return ArrowColumn(chunks)
    ordinals, codes = ArrowColumn(chunks).coded
    return Column([_period(int(ordinal), frequency) if ordinal else "" for ordinal in ordinals], codes)


def _period(ordinal: int, frequency: str) -> str:
    """pandas counts periods from the start of 1970. Other frequencies become text that is refused where it is used."""
    if frequency in ("Y-DEC", "A-DEC"):
        return str(1970 + ordinal)
    if frequency == "Q-DEC":
        return f"{1970 + ordinal // 4}Q{ordinal % 4 + 1}"
    if frequency == "M":
        return f"{1970 + ordinal // 12}-{ordinal % 12 + 1:02}"
    if frequency == "D" and abs(ordinal) < 700_000:
        return str(date(1970, 1, 1) + timedelta(ordinal))
    return f"pandas period[{frequency}] number {ordinal}"
