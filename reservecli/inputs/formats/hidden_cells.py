"""Cells that the workbook reader gives as blank or zero though they are not: errors, and uncalculated formulas."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO
from xml.etree import ElementTree

from reservecli.inputs.formats.grid import column_number

UNCALCULATED = "=(a formula with no saved result)"

Place = tuple[int, int]
"""A row and a column, from 0."""

_ERROR_CELL = re.compile(rb'<(?:\w+:)?c ([^>]*\bt="e"[^>]*)(?<!/)>(.*?)</(?:\w+:)?c>', re.DOTALL)
_FORMULA_CELL = re.compile(
    rb"<(?:\w+:)?c ((?![^>]*\bt=\"(?:str|e)\")[^>]*)><(?:\w+:)?f\b[^>]*(?:/>|>[^<]*</(?:\w+:)?f>)"
    rb"(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v>([^<]*)</(?:\w+:)?v>)?</"
)
_XLS_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_FORMULA, _END, _SHEET, _BOOLEAN_OR_ERROR, _BEGIN = 0x0006, 0x000A, 0x0085, 0x0205, 0x0809
_MOST_REPEATS = 1000


@dataclass
class Hidden:
    texts: dict[Place, str] = field(default_factory=dict)
    doubtful_zeros: list[Place] = field(default_factory=list)
    merged: list[tuple[Place, Place]] = field(default_factory=list)
    """The first and last cells of merged ranges that the reader does not report."""


def in_xlsx(sheet: bytes, workbook: bytes) -> Hidden:
    """From the XML of a sheet and of its workbook."""
    hidden = Hidden()
    results = {place: result for tag, result in _FORMULA_CELL.findall(sheet) if (place := _place(tag))}
    hidden.texts = {place: UNCALCULATED for place, result in results.items() if not result}
    # A program that cannot calculate stores 0, unless it is told the result, and asks Excel to calculate on opening.
    if re.search(rb'\bfullCalcOnLoad="(1|true)"', workbook):
        zeros = [place for place, result in results.items() if result == b"0"]
        if set(results.values()) <= {b"", b"0"}:
            hidden.texts |= dict.fromkeys(zeros, UNCALCULATED)
        else:
            hidden.doubtful_zeros = zeros
    for tag, inside in _ERROR_CELL.findall(sheet) if b't="e"' in sheet else ():
        value = re.search(rb"v>(#[^<]*)<", inside)
        if place := _place(tag):
            hidden.texts[place] = value[1].decode(errors="replace") if value else "#VALUE!"
    return hidden


def _place(tag: bytes) -> Place | None:
    cell = re.search(rb'\br="([A-Z]+)([0-9]+)"', tag)
    return (int(cell[2]) - 1, column_number(cell[1].decode()) - 1) if cell else None


def in_ods(content: IO[bytes], title: str) -> Hidden:
    """From the content.xml of an OpenDocument workbook."""
    hidden = Hidden()
    row, wanted = 0, False
    for event, element in ElementTree.iterparse(content, ("start", "end")):
        tag = element.tag.rpartition("}")[2]
        if event == "start" and tag == "table":
            wanted = _attributes(element).get("name") == title
        elif event == "end" and tag == "table-row":
            if wanted:
                repeats = int(_attributes(element).get("number-rows-repeated", 1))
                _scan_ods_row(element, range(row, row + min(repeats, _MOST_REPEATS)), hidden)
                row += repeats
            element.clear()
    return hidden


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.items()}


def _scan_ods_row(cells: ElementTree.Element, rows: range, hidden: Hidden) -> None:
    column = 0
    for cell in cells:
        attributes = _attributes(cell)
        repeats = int(attributes.get("number-columns-repeated", 1))
        shown = "".join(cell.itertext()).strip()
        text = None
        if "error" in cell.attrib.values() or ("formula" in attributes and shown.startswith(("#", "Err:"))):
            text = shown or "#VALUE!"
        elif "formula" in attributes and "value-type" not in attributes and not len(cell):
            text = UNCALCULATED
        if text:
            columns = range(column, column + min(repeats, _MOST_REPEATS))
            hidden.texts |= {(down, across): text for down in rows for across in columns}
        if (spanned := int(attributes.get("number-rows-spanned", 1))) > 1:
            hidden.merged.append(((rows[0], column), (rows[0] + spanned - 1, column)))
        column += repeats


def in_xls(content: bytes, position: int) -> Hidden:
    """From the records of the sheet at this position in an Excel 97 workbook, as [MS-XLS] lays them out."""
    stream = _workbook_stream(content)
    starts = [struct.unpack_from("<I", body)[0] for kind, body in _records(stream, 0) if kind == _SHEET]
    hidden = Hidden()
    for kind, body in _records(stream, starts[position]):
        if kind == _BOOLEAN_OR_ERROR and body[7]:
            code = body[6]
        elif kind == _FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff":
            code = body[8]
        else:
            continue
        row, column = struct.unpack_from("<HH", body)
        hidden.texts[row, column] = _XLS_ERRORS.get(code, "#VALUE!")
    return hidden


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Those of the part that begins here. A chart on a sheet is a part within it."""
    depth = 0
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        depth += (kind == _BEGIN) - (kind == _END)
        if not depth:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _workbook_stream(content: bytes) -> bytes:
    """An xls file is a small file system, [MS-CFB], in which one file holds the sheets."""
    size = 1 << struct.unpack_from("<H", content, 30)[0]
    directory, _, cutoff, first_mini, _, more, more_count = struct.unpack_from("<7I", content, 48)
    sectors = content[size:]

    def numbers(data: bytes) -> list[int]:
        return list(struct.unpack_from(f"<{len(data) // 4}I", data))

    def chain(data: bytes, table: list[int], first: int, step: int) -> bytes:
        parts: list[bytes] = []
        while first < len(table) and len(parts) * step <= len(data):
            parts.append(data[first * step : (first + 1) * step])
            first = table[first]
        return b"".join(parts)

    table_sectors = numbers(content[76:512])
    for _ in range(min(more_count, len(sectors) // size)):
        *listed, more = numbers(sectors[more * size : (more + 1) * size])
        table_sectors += listed
    table = numbers(b"".join(sectors[at * size : (at + 1) * size] for at in table_sectors[: len(sectors) // size]))
    entries = chain(sectors, table, directory, size)
    files = {
        entries[at : at + 64].decode("utf-16-le", "replace").partition("\0")[0].casefold(): at
        for at in range(0, len(entries), 128)
    }
    first, length = struct.unpack_from("<II", entries, files["workbook" if "workbook" in files else "book"] + 116)
    if length >= cutoff:
        return chain(sectors, table, first, size)[:length]
    small_files = chain(sectors, table, struct.unpack_from("<I", entries, 116)[0], size)
    return chain(small_files, numbers(chain(sectors, table, first_mini, size)), first, 64)[:length]
