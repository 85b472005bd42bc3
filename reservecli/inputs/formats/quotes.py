"""Splitting text into cells. A file of any size is held to the same rules about quotes."""

import csv
import io
import re
from collections.abc import Iterable, Iterator

import numpy as np

from reservecli.errors import InputError

_PIECE = 1 << 20
_LINE = re.compile(rb"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")


def split_rows(name: str, text: str, separator: str, *, whole: bool = True) -> Iterator[list[str]]:
    """Text that is not `whole` may end within a cell."""
    return _split(name, io.StringIO(_trimmed(text, separator), newline=""), separator, whole)


def _trimmed(text: str, separator: str) -> str:
    if separator == " ":
        return re.sub(r"(?m)^ +| +(?=\r?$)", "", text)
    # A space after a closing quote does no harm. Any other text there means that the quote was a stray.
    return re.sub(rf'" +(?=[{re.escape(separator)}\r\n]|$)', '"', text) if '" ' in text else text


def _split(name: str, lines: Iterable[str], separator: str, strict: bool) -> Iterator[list[str]]:
    count = 0
    try:
        for row in csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict):
            count += 1
            yield row
    except csv.Error as error:
        raise InputError(f"{name}, row {count + 1} cannot be split into cells ({error}). Check its quotes.") from None


def check_quotes(name: str, content: bytes, separator: str) -> bool:
    """Raise what `split_rows` would, quickly. Returns whether every quote opens a cell, closes one or is doubled."""
    regular, start = True, 0
    while start < len(content):
        end = content.find(b"\n", start + _PIECE) + 1 or len(content)
        paired, any_opens = _survey_quotes(content[start:end], separator)
        regular &= paired
        if any_opens and not paired:
            try:
                end = _end_of_row(name, content, separator, start, end)
            except InputError:
                _end_of_row(name, content, separator, 0, end)  # Only a pass from the top gives the row's number.
                raise
        start = end
    return regular


def _survey_quotes(piece: bytes, separator: str) -> tuple[bool, bool]:
    """Whether the quotes pair up around cells, and whether any could open one, as an inch mark cannot."""
    if b'"' not in piece:
        return True, False
    text = np.frombuffer(b"\n" + piece + b"\n", np.uint8)
    quotes = np.flatnonzero(text == ord('"'))
    edge = np.zeros(256, dtype=bool)
    edge[list(f'{separator}\r\n"'.encode())] = True
    before = text[quotes - 1]
    paired = len(quotes) % 2 == 0 and edge[before[::2]].all() and edge[text[quotes[1::2] + 1]].all()
    return bool(paired), bool(edge[before].any() or (before == ord(" ")).any())


def _end_of_row(name: str, content: bytes, separator: str, start: int, end: int) -> int:
    """Split the rows from `start` up to the first that reaches `end`, which may be in a cell of several lines."""
    reached = start

    def lines() -> Iterator[str]:
        nonlocal reached
        for line in _LINE.finditer(content, start):
            reached = line.end()
            yield _trimmed(line[0].decode(), separator)

    for _ in _split(name, lines(), separator, strict=True):
        if reached >= end:
            break
    return reached
