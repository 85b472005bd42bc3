"""Reads a result table back from a folder, in whichever format it was written."""

import csv
import io
import zipfile
from collections.abc import Mapping, Sequence
from hashlib import sha256
from pathlib import Path

from reservecli.errors import InputError
from reservecli.inputs.table import simplify
from reservecli.outputs.csv_files import unguard
from reservecli.results import Key
from reservecli.study.storage.basis import TABLES
from reservecli.study.storage.record import Record, output_path

Rows = Mapping[Key, Sequence[Mapping[str, str]]]


def read_output(folder: Path, record: Record, name: str) -> bytes:
    """A file that the manifest lists, if it is still as it was written."""
    if (path := output_path(folder, name)) is None:
        raise InputError(f"{folder / name} is missing. Restore it from a copy, or run the study again.")
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if sha256(content).hexdigest() != record.outputs[name]:
        raise InputError(f"{path} has changed since it was written. Restore it from a copy, or run the study again.")
    return content


def file_of(record: Record, analysis: str, table: str) -> str | None:
    """The file that holds the table, if any does."""
    candidates = (f"{analysis}/{table}.csv", f"{analysis}/{table}.parquet", TABLES)
    return next((name for name in candidates if name in record.outputs), None)


def read_rows(folder: Path, record: Record, analysis: str, table: str, by: Sequence[str]) -> Rows:
    """Each segment's rows as text, with keys in the order of `by`."""
    if (name := file_of(record, analysis, table)) is None:
        return {}
    content = read_output(folder, record, name)
    if name == TABLES:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            member = f"{analysis}/{table}.csv"
            content = archive.read(member) if member in archive.namelist() else b""
    rows = _parquet(content) if name.endswith(".parquet") else _csv(content)
    headers = {simplify(header): header for header in record.analyses[analysis].by}
    grouped: dict[Key, list[Mapping[str, str]]] = {}
    for row in rows:
        grouped.setdefault(tuple(row[headers[simplify(column)]] for column in by), []).append(row)
    return grouped


def _csv(content: bytes) -> list[dict[str, str]]:
    rows = csv.DictReader(io.StringIO(content.decode(), newline=""))
    return [{unguard(header): unguard(cell) for header, cell in row.items()} for row in rows]


def _parquet(content: bytes) -> list[dict[str, str]]:
    import pyarrow.parquet

    rows = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(content)).read().to_pylist()
    return [{header: "" if cell is None else str(cell) for header, cell in row.items()} for row in rows]
