"""What separates the cells of a text file."""

import re
from itertools import pairwise

from reservecli.inputs.cells.labels import match_age
from reservecli.inputs.cells.numbers import is_number
from reservecli.inputs.formats.header import HEAD

_RUNS = (rb"[ \t]*\t[ \t]*", rb"[ \t]{2,}|\t", rb"[ \t]+")
"""What may stand between aligned columns, from the narrowest meaning to the widest."""


def _lines(head: str) -> list[str]:
    """The first lines that are not blank, with each quoted cell as one letter."""
    return [line for line in re.sub(r'"[^"]*"', "x", head[:200_000]).splitlines() if line.strip()][:HEAD]


def find_separator(head: str) -> str:
    lines = _lines(head)
    commas = sum("," in line for line in lines)
    for separator in sorted("\t;|", key=lambda mark: -sum(mark in line.strip(" \t") for line in lines)):
        having = [place for place, line in enumerate(lines) if separator in line.strip(" \t")]
        if not having or len(having) < 0.6 * commas:
            continue
        # Under a header with as many commas as the row and none of these, they are part of some text.
        first = having[0]
        if not first or not 0 < lines[first - 1].count(",") == lines[first].count(","):
            return separator
    return " " if not commas and _spaced(lines) else ","


def _spaced(lines: list[str]) -> bool:
    """Whether spaces give the rows the shape of a table or a triangle. A header may lack the corner."""
    widths = [len(line.split()) for line in lines]
    if len(widths) < 3:
        return len(set(widths)) == 1 and widths[0] > 1
    header, *body = widths
    if len(set(body)) == 1:
        return header > 1 and body[0] in (header, header + 1)
    if header > body[0] and all(map(is_number, lines[0].split())):
        body = widths
    elif body[0] not in (header, header + 1):
        return False
    figures = all(is_number(text) for line in lines[1:] for text in line.split()[1:])
    steps = {longer - shorter for longer, shorter in pairwise(body)} - {0}
    return figures and len(steps) == 1 and min(steps) > 0


def close_up_runs(content: bytes, head: str, separator: str) -> bytes | None:
    """Aligned columns with one tab between them, if `separator` leaves the rows ragged and runs of blanks do not."""
    lines = _lines(head)
    if len(lines) < 2 or separator not in ("\t", ",") or (separator == "," and "," in lines[0]):
        return None
    if separator == "\t" and len({line.count("\t") for line in lines}) == 1:
        return None
    for run in _RUNS:
        # A single space is also part of names and numbers, so it separates only where tabs do too.
        if run == _RUNS[-1] and separator != "\t":
            break
        cells = [re.split(run, line.strip().encode()) for line in lines]
        sizes = set(map(len, cells))
        if sizes == {1} or (len(sizes) > 1 and not _is_triangle(cells)):
            continue
        rows = [re.sub(run, b"\t", line.strip()) for line in content.splitlines()]
        if {row.count(b"\t") + 1 for row in rows if row} == sizes:
            return b"\n".join(rows)
    return None


def _is_triangle(rows: list[list[bytes]]) -> bool:
    """Whether rows grow evenly shorter under a header of ages, so that no cell can be missing from among them."""
    header, *body = rows
    if len(header) != len(body[0]) or not all(match_age(cell.decode()) for cell in header[1:]):
        return False
    steps = [len(longer) - len(shorter) for longer, shorter in pairwise(body)]
    while steps and not steps[0]:
        steps.pop(0)
    return len(steps) > 1 and len(set(steps)) == 1 and steps[0] > 0


def lacks_corner(rows: list[list[str]], head: str, separator: str) -> bool:
    """Whether the first row has no cell above the names of the others, which is how R writes a table."""
    header, *body = [row for row in rows if row] or [[]]
    if len(body) < 2 or not rows[0] or len(header) < 2 or max(map(len, body)) != len(header) + 1:
        return False
    row_names = [row[0] for row in body]
    if len(body[0]) == len(header) or len(set(row_names)) < len(body) or not body[0][-1].strip():
        return False
    if all(map(match_age, header)):
        return True
    if any(len(row) <= len(header) for row in body):
        return False
    lines = [line for line in head.splitlines()[: len(body)] if line]
    quoted = all(line.startswith('"') for line in lines)
    # Otherwise the extra cell may be the rest of a number such as 1,500, or a column that has no name.
    if separator != " ":
        return quoted and not all(line.count('"') >= 2 * len(header) + 2 for line in lines[1:])
    return quoted or row_names in ([str(first + place) for place in range(len(body))] for first in (0, 1))
