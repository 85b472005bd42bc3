"""One Parquet file per table."""

from pathlib import Path

import pyarrow
import pyarrow.parquet

from reservecli.outputs.paths import table_path
from reservecli.results import StudyResult, Table


def write(result: StudyResult, folder: Path, *, bulk_only: bool = False) -> None:
    for analysis in result.analyses:
        for name, table in analysis.tables.items():
            if table.spec.bulk or not bulk_only:
                with table_path(folder, analysis.name, name, "parquet").open("wb") as stream:
                    pyarrow.parquet.write_table(to_arrow(table), stream)


def to_arrow(table: Table) -> pyarrow.Table:
    """Blanks become nulls. Origins are integers when all of them are years, and otherwise text."""
    columns = {}
    for name, values in table.data.items():
        column = table.column(name)
        kinds = set() if column.numeric else set(map(type, values)) - {type(None)}
        if column.numeric:
            array = pyarrow.array(values, from_pandas=True)
            columns[name] = array.cast(pyarrow.int64()) if column.kind in ("count", "integer") else array
        elif column.kind == "flag":
            columns[name] = pyarrow.array(values, pyarrow.bool_())
        elif column.kind == "label" and kinds == {int}:
            columns[name] = pyarrow.array(values, pyarrow.int64())
        else:
            texts = values if kinds <= {str} else [None if value is None else str(value) for value in values]
            columns[name] = pyarrow.array(texts, pyarrow.string())
    return pyarrow.table(columns)
