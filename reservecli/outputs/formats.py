"""The formats of `--format`. Each is a module with `write(result, folder)`, imported only when it is asked for."""

from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from reservecli.errors import InputError, suggestion
from reservecli.outputs.paths import table_path as table_path
from reservecli.results import StudyResult

FORMATS = {"csv": "csv_files", "parquet": "parquet_files", "xlsx": "workbook", "html": "report"}
DEFAULT_FORMATS = ("csv", "html")


def parse_formats(texts: Sequence[str]) -> list[str]:
    names = [name.strip().lower() for text in texts for name in text.split(",")]
    for name in names:
        if name not in FORMATS:
            raise InputError(f"--format: '{name}' is not a format. {suggestion(name, FORMATS)}")
    return list(dict.fromkeys(names or DEFAULT_FORMATS))


def write_formats(result: StudyResult, formats: Sequence[str], folder: Path) -> None:
    for name in formats:
        import_module(f"reservecli.outputs.{FORMATS[name]}").write(result, folder)
    if "parquet" not in formats and any(table.spec.bulk for one in result.analyses for table in one.tables.values()):
        from reservecli.outputs import parquet_files

        parquet_files.write(result, folder, bulk_only=True)
