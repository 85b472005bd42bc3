"""Writes small files and reads them as triangles."""

import numpy as np
import pandas as pd
import xlwt

from reservecli.errors import SegmentError
from reservecli.inputs.reader import Reader
from reservecli.inputs.settings import DataSettings
from tests.triangles import SMALL

YEARS, AGES = (2019, 2020, 2021, 2022, 2023), [12, 24, 36, 48, 60]


def long_text(header="origin,age,paid", row="{year},{age},{value}", amounts=SMALL):
    """`row` is a template or a function. Each has a cell's year, lag from 0, age, calendar year and value."""
    make = row.format if isinstance(row, str) else row
    lines = [
        make(year=2019 + down, lag=lag, age=12 * lag + 12, calendar=2019 + down + lag, value=value)
        for down, values in enumerate(amounts)
        for lag, value in enumerate(values)
    ]
    return "\n".join([header, *lines, ""])


def wide_rows(amounts=SMALL, filler=""):
    return [["AY", *AGES], *([2019 + row, *one, *[filler] * (5 - len(one))] for row, one in enumerate(amounts))]


def as_text(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def wide_text(amounts=SMALL, filler=""):
    return as_text(wide_rows(amounts, filler))


def write(content, name="data.csv"):
    """Into the working folder, which is the test's own."""
    with open(name, "wb") as stream:  # noqa: PTH123
        stream.write(content.encode() if isinstance(content, str) else content)
    return name


def save_workbook(name, sheets):
    if name.endswith(".xls"):
        workbook = xlwt.Workbook()
        for title, rows in sheets.items():
            sheet = workbook.add_sheet(title)
            for down, row in enumerate(rows):
                for across, cell in enumerate(row):
                    sheet.write(down, across, cell)
        workbook.save(name)
    else:
        with pd.ExcelWriter(name) as writer:
            for title, rows in sheets.items():
                frame = pd.DataFrame([dict(enumerate(row)) for row in rows], dtype=object)
                frame.to_excel(writer, sheet_name=title, header=False, index=False)
    return name


def book_at(path, **data):
    return Reader().triangles(DataSettings.model_validate({"path": str(path), **data}))


def book(content, **data):
    return book_at(write(content), **data)


def only(found):
    """The one triangle of a book. Raises the error that stands in its place."""
    (triangle,) = found.segments.values()
    if isinstance(triangle, SegmentError):
        raise triangle
    return triangle


def read(content, **data):
    return only(book(content, **data))


def amounts_of(triangle):
    return [row[~np.isnan(row)].tolist() for row in triangle.values]


def assert_small(triangle, origins=YEARS, ages=AGES):
    assert (amounts_of(triangle), triangle.origins, triangle.ages.tolist()) == (SMALL, origins, ages)


def said(found):
    return " ".join([*found.notes, *(text for texts in found.warnings.values() for text in texts)])
