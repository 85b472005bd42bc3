"""Reads the exhibits of a workbook that a spreadsheet has saved: each cell's value and its formula."""

import io
import posixpath
import re
import zipfile
import zlib
from dataclasses import dataclass
from math import isfinite
from pathlib import Path
from xml.etree import ElementTree

from pydantic import ValidationError

from reservecli.errors import InputError
from reservecli.inputs import limits
from reservecli.inputs.formats.files import read_bytes
from reservecli.inputs.formats.grid import column_number
from reservecli.outputs.workbook.stamp import MARK, Stamp

Place = tuple[int, int]
"""Row and column, from 0."""

_DAMAGE = (zipfile.BadZipFile, zlib.error, ElementTree.ParseError, LookupError, EOFError, RuntimeError, ValueError)


@dataclass(frozen=True)
class Saved:
    value: float | str | None = None
    formula: str | None = None
    """Empty where the file says only that it is a neighbour's formula, filled across."""
    calculated: bool = True


@dataclass(frozen=True)
class Sheet:
    name: str
    cells: dict[Place, Saved]
    stamp: Stamp
    stamp_at: Place


def read_exhibits(path: Path) -> list[Sheet]:
    content = read_bytes(str(path))
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(part.file_size for part in archive.infolist())
            advice = "Delete the sheets that are not exhibits."
            limits.within(size, limits.MOST_WORKBOOK_BYTES, str(path), "bytes once decompressed", advice)
            grids = _stamped_sheets(archive)
    except _DAMAGE:
        raise InputError(f"{path} is not a readable xlsx workbook. Save it as xlsx, with no password.") from None
    sheets = [_with_stamp(path, name, cells) for name, cells in grids.items()]
    if not sheets:
        raise InputError(
            f"{path} has no exhibit to adopt from. Write one by running a study that has `ultimates` with --format "
            "xlsx. The workbooks of earlier releases cannot be adopted."
        )
    return sheets


def _stamped_sheets(archive: zipfile.ZipFile) -> dict[str, dict[Place, Saved]]:
    parts = {}
    texts: list[str] = []
    for link in ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels")):
        part = posixpath.normpath(posixpath.join("/xl", link.attrib["Target"])).lstrip("/")
        parts[link.attrib["Id"]] = part
        if link.attrib["Type"].endswith("/sharedStrings"):
            texts = [_text(item) for item in ElementTree.fromstring(archive.read(part))]
    # Tables can be huge, so a sheet is parsed only if it seems to hold a stamp, in place or as a shared text.
    signs = [MARK.strip(), *(f">{index}</" for index, text in enumerate(texts) if text.startswith(MARK))]
    seems_stamped = re.compile("|".join(signs).encode())
    sheets = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        xml = archive.read(parts[{key.rpartition("}")[2]: value for key, value in sheet.items()}["id"]])
        if seems_stamped.search(xml):
            cells = _cells(xml, texts)
            if any(map(_is_stamp, cells.values())):
                sheets[sheet.attrib["name"]] = cells
    return sheets


def _text(element: ElementTree.Element) -> str:
    text = "".join(run.text or "" for run in [*element.iterfind("{*}t"), *element.iterfind("{*}r/{*}t")])
    return re.sub(r"_x(00[0-9A-Fa-f]{2})_", lambda escape: chr(int(escape[1], 16)), text)


def _cells(xml: bytes, texts: list[str]) -> dict[Place, Saved]:
    cells = {}
    row = -1
    for _, line in ElementTree.iterparse(io.BytesIO(xml)):
        if line.tag.rpartition("}")[2] != "row":
            continue
        row = int(line.get("r", row + 2)) - 1
        column = -1
        for cell in line.iterfind("{*}c"):
            letters = cell.get("r", "")[:12].rstrip("0123456789")
            column = column_number(letters) - 1 if letters else column + 1
            if (saved := _saved(cell, texts)) != Saved():
                cells[row, column] = saved
        line.clear()
    return cells


def _saved(cell: ElementTree.Element, texts: list[str]) -> Saved:
    kind, stored, formula = cell.get("t", "n"), cell.findtext("{*}v"), cell.findtext("{*}f")
    value: float | str | None = stored or None
    if (inline := cell.find("{*}is")) is not None:
        value = _text(inline)
    elif stored and kind == "s":
        value = texts[int(stored)]
    elif stored and kind == "b":
        value = "TRUE" if stored == "1" else "FALSE"
    elif stored and kind == "n" and isfinite(float(stored)):
        value = float(stored)
    if isinstance(value, str) and not value.strip():
        value = None
    return Saved(value, formula, calculated=formula is None or bool(stored) or kind == "str")


def _is_stamp(cell: Saved) -> bool:
    return isinstance(cell.value, str) and cell.value.startswith(MARK + "{")


def _with_stamp(path: Path, name: str, cells: dict[Place, Saved]) -> Sheet:
    place = max(place for place, cell in cells.items() if _is_stamp(cell))
    try:
        stamp = Stamp.model_validate_json(str(cells.pop(place).value).removeprefix(MARK))
    except ValidationError:
        raise InputError(
            f"{path}, sheet '{name}': its hidden row {place[0] + 1} was changed. Make the changes in a fresh workbook."
        ) from None
    return Sheet(name, cells, stamp, place)
