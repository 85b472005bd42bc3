"""Sheets of xlsx, xls and ods workbooks."""

import io
import posixpath
import re
import struct
import zipfile
import zlib
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from reservecli.errors import InputError, listing, suggestion
from reservecli.inputs import limits, names
from reservecli.inputs.cells.columns import cell_text
from reservecli.inputs.formats import hidden_cells
from reservecli.inputs.formats.blocks import column_letters
from reservecli.inputs.formats.grid import Grid, column_number, grid_from_rows, parse_range
from reservecli.inputs.formats.hidden_cells import Hidden, Place
from reservecli.inputs.settings import TableSource

_UNREADABLE = (CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, KeyError, EOFError, RuntimeError)
_WITH_A_VALUE = rb"[^>]*(?<!/)>\s*<(?:\w+:)?(?:v|f|is)\b"
_TOO_WIDE = "Delete the rows and columns beyond the table, or save it as CSV."


def read_workbook(name: str, content: bytes, source: TableSource, setting: str) -> Grid:
    try:
        archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None
        if archive:
            size = sum(part.file_size for part in archive.infolist())
            limits.within(size, limits.MOST_WORKBOOK_BYTES, name, "bytes once decompressed", "Save the sheet as CSV.")
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        title = _choose(name, book, content, archive, source.sheet, setting)
        name = f"{name}, sheet '{title}'" if len(book.sheet_names) > 1 else name
        rows, hidden = _cells(name, book, content, archive, title)
    except _UNREADABLE as error:
        raise InputError(
            f"{name} is not a readable workbook ({error}). Remove any password, or save it again as xlsx or CSV."
        ) from None
    grid = grid_from_rows(name, rows, source.range)
    down, across = parse_range(source.range or "A1")
    zeros = [
        f"{column_letters(column)}{row + 1}"
        for row, column in hidden.doubtful_zeros
        if row in range(len(rows))[down] and column in range(len(rows[row]))[across]
    ]
    if zeros:
        grid.warnings.append(
            f"{name}: the formula in {listing(zeros)} is read as 0, but may never have been calculated. Open the "
            "workbook in Excel and save it."
        )
    return grid


def _choose(
    name: str, book: Any, content: bytes, archive: zipfile.ZipFile | None, wanted: str | None, setting: str
) -> str:
    def has_values(title: str) -> bool:
        rows, _ = _cells(name, book, content, archive, title)
        return any(map(any, rows))

    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    titles: list[str] = [sheet.name for sheet in sheets]
    if wanted is not None:
        for title in sorted(titles, key=lambda title: title != wanted):
            if title.strip().casefold() == wanted.strip().casefold():
                return title
        raise InputError(f"{name} has no sheet '{wanted}'. {suggestion(wanted, titles)}")
    titles = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    if len(titles) > 1:
        in_use = [title for title in titles if has_values(title)]
        titles = in_use or titles[:1]
    if len(titles) != 1:
        flag = "--sheet" if setting == "data" else f"{setting}.sheet"
        raise InputError(
            f"{name} has several sheets. Choose one with {flag}: {listing(titles or book.sheet_names, 30)}."
        )
    return titles[0]


def _cells(
    name: str, book: Any, content: bytes, archive: zipfile.ZipFile | None, title: str
) -> tuple[list[list[str]], Hidden]:
    parts = archive.namelist() if archive else []
    hidden = Hidden()
    if archive and "xl/workbook.xml" in parts:
        xml = _sheet_xml(archive, title)
        # The reader fills the whole rectangle, so one stray value in a far corner could take all the memory there is.
        columns = set(re.findall(rb' r="([A-Z]{1,3})[0-9]{1,9}"' + _WITH_A_VALUE, xml))
        width = max((column_number(letters.decode()) for letters in columns), default=0)
        height = max(map(int, set(re.findall(rb' r="[A-Z]{1,3}([0-9]{1,9})"' + _WITH_A_VALUE, xml))), default=0)
        limits.within(width * height, limits.MOST_SHEET_CELLS, name, "cells", _TOO_WIDE)
        hidden = hidden_cells.in_xlsx(xml, archive.read("xl/workbook.xml"))
    sheet = book.get_sheet_by_name(title)
    try:
        if archive is None:
            hidden = hidden_cells.in_xls(content, book.sheet_names.index(title))
        elif "content.xml" in parts:
            hidden = hidden_cells.in_ods(archive.open("content.xml"), title)
    except (struct.error, IndexError, ValueError) as error:
        raise EOFError("its records are damaged") from error
    corners = [sheet.end or (0, 0), *hidden.texts]
    bottom, right = (max(places) for places in zip(*corners, strict=True))
    limits.within((bottom + 1) * (right + 1), limits.MOST_SHEET_CELLS, name, "cells", _TOO_WIDE)
    rows = [[cell_text(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False)]
    _fill_merged_labels(rows, sheet.merged_cell_ranges or [_up_to_a_value(rows, *cells) for cells in hidden.merged])
    for (down, across), text in hidden.texts.items():
        rows += [[] for _ in range(down + 1 - len(rows))]
        rows[down] += [""] * (across + 1 - len(rows[down]))
        rows[down][across] = text
    return rows, hidden


def _up_to_a_value(rows: list[list[str]], first: Place, last: Place) -> tuple[Place, Place]:
    """pandas writes ods with merged ranges that run on over the next labels."""
    top, left = first
    bottom = top
    while bottom < min(last[0], len(rows) - 1) and not any(rows[bottom + 1][left : left + 1]):
        bottom += 1
    return first, (bottom, left)


def _fill_merged_labels(rows: list[list[str]], merged: list[tuple[Place, Place]]) -> None:
    """A label that is merged down several rows belongs to each of them. A merged amount is there once."""
    labels: dict[int, bool] = {}
    for (top, left), (last, _) in sorted(merged, key=lambda cells: cells[0][::-1]):
        if last == top or top >= len(rows) or left >= len(rows[top]):
            continue
        text = rows[top][left]
        if type(text) is not str and left not in labels:
            labels[left] = _holds_labels(rows, top, left)
        if type(text) is str or labels[left]:
            for row in rows[top + 1 : last + 1]:
                row[left] = text


def _holds_labels(rows: list[list[str]], top: int, left: int) -> bool:
    """Whether a merged number is a year or a code: by its header, or because only labels stand before it."""
    header = next((row[left] for row in reversed(rows[:top]) if row[left] and type(row[left]) is str), "")
    if names.is_time(header) or names.is_code(header):
        return True
    leading = top + 1 < len(rows) and rows[top][:left] == rows[top + 1][:left]
    return leading and not names.says_amounts(header)


def _sheet_xml(archive: zipfile.ZipFile, title: str) -> bytes:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    ids = [value for one in sheets if one.get("name") == title for key, value in one.items() if key.endswith("}id")]
    for link in ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels")):
        if link.get("Id") in ids:
            return archive.read(posixpath.normpath(posixpath.join("/xl", link.attrib["Target"])).lstrip("/"))
    return b""
