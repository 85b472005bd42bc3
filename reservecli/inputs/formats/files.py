"""Finding files and getting their bytes."""

import glob
import io
import os
import sys
import zlib
from importlib import import_module
from pathlib import Path
from typing import BinaryIO
from urllib.parse import unquote

from reservecli.errors import InputError
from reservecli.inputs import limits

_COMPRESSED = {b"\x1f\x8b": "gzip", b"BZh91AY": "bz2", b"\xfd7zXZ\x00": "lzma"}
_TABLE_LOGS = {"a Delta": "_delta_log", "a Hudi": ".hoodie", "an Iceberg": "metadata/*.metadata.json"}


def find_files(pattern: str) -> dict[str, dict[str, str]]:
    """The files that a path stands for, each with the columns that folders named like `line=auto` give it."""
    try:
        if pattern != "-" and Path(pattern).is_dir():
            return _dataset(Path(pattern))
        if pattern == "-" or Path(pattern).exists():
            return {pattern: {}}
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {pattern}: {getattr(error, 'strerror', error)}.") from None
    matches = glob_matches(pattern)
    # Excel keeps a file called ~$name beside each workbook that is open.
    if found := [path for path in matches if Path(path).is_file() and not Path(path).name.startswith("~$")]:
        _refuse_versioned_tables([path for path in found if _is_parquet(Path(path))])
        return {path: {} for path in found}
    raise InputError(f"There is no file {pattern}. Check the path; in a config it is relative to that file.")


def glob_matches(pattern: str) -> list[str]:
    """A folder that exists stands for itself, so the brackets of `Reserving [2024]` are not part of the pattern."""
    folder = next(filter(os.path.isdir, Path(pattern).parents), Path(Path(pattern).anchor))
    escaped = Path(glob.escape(str(folder))) / Path(pattern).relative_to(folder)
    return sorted(glob.glob(str(escaped), recursive=True))  # noqa: PTH207 (Path.glob takes no absolute pattern)


def _dataset(folder: Path) -> dict[str, dict[str, str]]:
    found = {}
    for path in sorted(folder.rglob("*")):
        parts = path.relative_to(folder).parts
        if path.is_file() and not any(part.startswith((".", "_")) for part in parts) and _is_parquet(path):
            pairs = (map(unquote, part.split("=", 1)) for part in parts[:-1] if "=" in part)
            found[str(path)] = {key: "" if value == "__HIVE_DEFAULT_PARTITION__" else value for key, value in pairs}
    if not found:
        pattern = folder / "*.csv"
        raise InputError(f'{folder} is a folder with no Parquet files. Name a file, or several as "{pattern}".')
    _refuse_versioned_tables(list(found))
    return found


def _refuse_versioned_tables(paths: list[str]) -> None:
    """Such a table keeps the files that it has replaced, and only its log says which are live."""
    for folder in sorted({parent for path in paths for parent in Path(path).absolute().parents}):
        for kind, log in _TABLE_LOGS.items():
            if any(folder.glob(log)):
                raise InputError(
                    f"{folder.name} is {kind} table (it has {log}), whose files include rows that were replaced or "
                    "deleted. Export its current rows to Parquet or CSV."
                )


def _is_parquet(path: Path) -> bool:
    """By name as well as content, so that a damaged part is an error and not a gap."""
    try:
        with path.open("rb") as stream:
            return path.suffix.lower() in (".parquet", ".pq") or stream.read(4) == b"PAR1"
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def read_bytes(path: str) -> bytes:
    try:
        if path == "-":
            if sys.stdin is None or sys.stdin.isatty():
                raise InputError("Nothing is piped to standard input. Name a file in place of -.")
            return _bounded(sys.stdin.buffer, "Standard input", "bytes")
        limits.within(Path(path).stat().st_size, limits.MOST_BYTES, path, "bytes", "Split it into several files.")
        with Path(path).open("rb") as stream:
            return stream.read() if Path(path).is_file() else _bounded(stream, path, "bytes")
    except PermissionError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. If it is open in Excel, close it.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def decompress(name: str, content: bytes) -> bytes:
    module = next((module for magic, module in _COMPRESSED.items() if content.startswith(magic)), None)
    if module is None:
        return content
    codec = import_module(module)
    try:
        with codec.open(io.BytesIO(content)) as stream:
            return _bounded(stream, name, "bytes once decompressed")
    except (OSError, EOFError, zlib.error, getattr(codec, "LZMAError", OSError)) as error:
        raise InputError(f"{name} is damaged or cut short ({error}). Copy or export it again.") from None


def _bounded(stream: BinaryIO, name: str, unit: str) -> bytes:
    content = io.BytesIO()
    while piece := stream.read(1 << 20):
        content.write(piece)
        limits.within(content.tell(), limits.MOST_BYTES, name, unit, "Split it into several files.")
    return content.getvalue()
