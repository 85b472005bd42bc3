"""CSV and its relatives, in any usual encoding and with any usual separator."""

import codecs
import re
from collections import Counter
from itertools import islice

import numpy as np

from reservecli.errors import InputError, listing
from reservecli.inputs import limits
from reservecli.inputs.cells.columns import Column
from reservecli.inputs.cells.dates import is_period
from reservecli.inputs.cells.numbers import is_number
from reservecli.inputs.formats.grid import Grid, grid_from_rows
from reservecli.inputs.formats.header import HEAD, find_header
from reservecli.inputs.formats.quotes import check_quotes, split_rows
from reservecli.inputs.formats.separators import close_up_runs, find_separator, lacks_corner
from reservecli.inputs.settings import TableSource

LARGE = 4_000_000
"""From this many bytes on, Arrow is quicker than the time it takes to import."""

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_SEPARATORS = {"tab": "\t", "space": " "}


def read_delimited(name: str, content: bytes, source: TableSource, setting: str) -> Grid:
    content, notes = _as_utf8(name, content, source.encoding, setting)
    head = _head(content)
    if head.lstrip()[:1] in ("{", "<") or head.startswith("%PDF") or b"\0" in content:
        raise InputError(f"{name} is not a table that can be read. Save it as CSV, Parquet, xlsx, xls or ods.")
    declared = re.match(r'"?sep=(.)"?[\r\n]', head)
    given = _SEPARATORS.get(source.separator or "", source.separator)
    separator = given or (declared[1] if declared else find_separator(head))
    presumed_decimal = "." if separator in ", " else None
    if not (given or declared) and (closed := close_up_runs(content, head, separator)):
        content, separator = closed, "\t"
        head, presumed_decimal = _head(content), None
    if lacks_corner(list(islice(split_rows(name, head, separator, whole=False), HEAD)), head, separator):
        content = b'""' + separator.encode() + content.lstrip(b" ")
        head = _head(content)
    grid = None
    if len(content) >= LARGE and not source.range and separator != " " and separator.isascii():
        grid = _large(name, content, head, separator)
    if grid is None:
        count = content.count(separator.encode()) + content.count(b"\n")
        fix = "A larger file must have the same number of cells in its rows, and no range."
        limits.within(count, limits.MOST_SHEET_CELLS, name, "cells", fix)
        grid = grid_from_rows(name, list(split_rows(name, content.decode(), separator)), source.range)
    if b'"' in content:
        _refuse_swallowed_rows(grid, separator)
    # Where the comma separates cells, it is not the decimal mark unless the numbers show that it is.
    grid.presumed_decimal = presumed_decimal
    grid.notes[:0] = notes
    return grid


def _head(content: bytes) -> str:
    return content[:1_000_000].decode(errors="ignore")


def _as_utf8(name: str, content: bytes, encoding: str | None, setting: str) -> tuple[bytes, list[str]]:
    marked = next((codec for mark, codec in _MARKS.items() if content.startswith(mark)), None)
    start = content[:400]
    if not (marked or encoding) and start.count(0) > len(start) // 4:
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if not (marked or encoding) and content.isascii():
        return content.rstrip(b"\x1a\0"), []
    line = 1
    for codec in [chosen] if (chosen := marked or encoding) else ["utf-8", "cp1252"]:
        try:
            text = content.decode(codec)
        except UnicodeError as error:
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            continue
        notes = []
        if not chosen and codec == "cp1252":
            word = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
            notes = [
                f"{name} is not UTF-8, so it is read as Windows-1252. If '{word and word[0]}' is not what it says, "
                f"set {setting}.encoding."
            ]
        return text.rstrip("\x1a\0").encode(errors="replace"), notes
    raise InputError(
        f"{name}, row {line} is not {chosen or 'UTF-8 or Windows-1252'} text. Set {setting}.encoding to its code "
        "page, such as cp1250, or save it as UTF-8."
    )


def _refuse_swallowed_rows(grid: Grid, separator: str) -> None:
    """Two stray quotes can pair up, and make one cell of all the rows between them."""
    per_row = len(grid.columns) - 1

    def holds_rows(text: str) -> bool:
        lines = text.splitlines()
        if len(lines) < 2 or not per_row or text.count(separator) != per_row * (len(lines) - 1):
            return False
        return any(is_number(cell) or is_period(cell) for line in lines for cell in line.split(separator))

    for column in grid.columns if separator != " " else ():
        if (rows := column.landmarks(holds_rows, r"[\r\n]")).any():
            raise InputError(
                f"{grid.name}, row {grid.lines[rows.argmax()]} opens a quote that takes in the rows after it. Remove "
                "the quote, or close it."
            )


def _large(name: str, content: bytes, head: str, separator: str) -> Grid | None:
    from reservecli.inputs.formats.arrow import join_columns, read_csv

    top = list(split_rows(name, head, separator, whole=False))[:-1]
    header = find_header(name, top)
    skipped = header.body
    widths = Counter(len(row) for row in top[skipped:] if row)
    regular = check_quotes(name, content, separator)
    # Arrow skips lines where we count rows, and takes a quote after a space as text.
    broken = any("\n" in cell or "\r" in cell for row in top[:skipped] for cell in row)
    if not widths or broken or header.numbered or (not regular and f'{separator} "'.encode() in content):
        return None
    width = widths.most_common(1)[0][0]
    limits.within(width, limits.MOST_COLUMNS, name, "columns", "Check its separator and its line ends.")
    limits.within(width * content.count(b"\n"), limits.MOST_CELLS, name, "cells", "Leave out some columns.")
    if (read := read_csv(content, separator, skipped, width)) is None:
        return None
    columns, odd = read
    lines = np.arange(len(columns[0]) + len(odd)) + skipped + 1
    rows = [next(split_rows(name, text, separator), []) for text in odd.values()]
    if odd:
        columns += [Column([""], np.zeros(len(columns[0]), np.int32))] * (max(map(len, rows)) - width)
        extra = [Column.of([row[place] if place < len(row) else "" for row in rows]) for place in range(len(columns))]
        columns = [join_columns(pair) for pair in zip(columns, extra, strict=True)]
        if min(odd) != lines[-len(odd)]:
            order = np.argsort(np.concatenate([np.delete(lines, np.array(list(odd)) - skipped - 1), list(odd)]))
            columns = [column.take(order) for column in columns]
    short = [line for line, row in zip(odd, rows, strict=True) if len(row) < width]
    return Grid(name, header.cells, columns, lines, short=short, omissions=header.omissions)


def note_short_rows(grid: Grid) -> None:
    """Where nearly all rows are whole, one that is not may have lost a cell in the middle, or be cut off."""
    short = grid.lines[np.isin(grid.lines, grid.short)] if grid.short else ()
    if 0 < len(short) <= len(grid.lines) / 10:
        grid.notes.append(
            f"{grid.name}: row {listing(short)} has fewer cells than the others, and its last ones are taken as blank. "
            "Check that none is missing before them."
        )


def refuse_overflow(grid: Grid, named: int) -> None:
    """A cell just right of the header's last means that a separator within a cell has shifted the row."""
    spill = f"column {named + 1}"
    if spill in grid.headers and (filled := grid.columns[grid.headers.index(spill)].filled).any():
        raise InputError(
            f"{grid.name}, row {grid.lines[filled.argmax()]} has more cells than the header. Put quotes around any "
            'cell that holds the separator, such as "1,234", or give the last column a name.'
        )
