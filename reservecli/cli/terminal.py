"""What is printed: results on standard output, and messages on standard error."""

import sys
from collections.abc import Iterator
from typing import TextIO

from rich import box
from rich.cells import cell_len
from rich.console import Console, RenderableType
from rich.table import Table as RichTable
from rich.text import Text

from reservecli.cli.streams import give_up
from reservecli.outputs.display import Shown, is_overview, largest_first, printable, show
from reservecli.outputs.remarks import grouped
from reservecli.results import AnalysisResult, Level, StudyResult, first_said

_MOST_SEGMENTS = 10
_MOST_ROWS = 40
_GAP = 2
_LEAST_TEXT = 24
_MOST_MESSAGES = {"error": 20, "warning": 10, "note": 6}
_STYLES = {"error": "bold red", "warning": "yellow", "note": "dim"}


def print_out(text: str) -> None:
    _write(sys.stdout, text + "\n")


def say(level: Level | None, *texts: str) -> None:
    label = (f"{level.capitalize()}: ", _STYLES[level]) if level else ""
    render(sys.stderr, *(Text.assemble(label, printable(text)) for text in texts))


def render(stream: TextIO | None, *items: RenderableType | Shown) -> None:
    """Lines are wrapped for a terminal only, so that a log can be searched."""
    if stream is None:
        return
    console = Console(file=stream, highlight=False, markup=False, emoji=False)
    if console.legacy_windows:  # It would show the codes of the colours as text.
        console = Console(file=stream, highlight=False, markup=False, emoji=False, color_system=None)
    with console.capture() as captured:
        for item in items:
            if isinstance(item, Shown):
                room = console.width
                widths = _widths(item, room)
                console.width = max(room, sum(widths) + _GAP * len(widths))  # Overflow rather than cut a figure short.
                console.print(_rich_table(item, widths))
                console.width = room
            else:
                console.print(item, soft_wrap=not console.is_terminal)
    _write(stream, "".join(line.rstrip() + "\n" for line in captured.get().splitlines()))


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError as error:
        give_up(stream, error)


def fits(shown: Shown, room: int) -> bool:
    """Whether it does without wrapping more than its headings."""
    columns = zip(*shown.rows, shown.total or shown.rows[0], strict=True)
    longest = [
        max(map(cell_len, (*cells, *heading.split()))) for cells, heading in zip(columns, shown.headings, strict=True)
    ]
    return sum(longest) + _GAP * (len(longest) - 1) <= room


def _widths(shown: Shown, room: int) -> list[int]:
    """To fit the room, wrap headings first and then text, the widest column first. Figures never wrap."""
    rows = [*shown.rows, shown.total] if shown.total else shown.rows
    cells = [max((cell_len(row[place]) for row in rows), default=1) for place in range(len(shown.headings))]
    widths = [max(width, cell_len(text)) for width, text in zip(cells, shown.headings, strict=True)]
    for least_text in (room, _LEAST_TEXT):
        floors = [
            max([width if numeric else min(width, least_text), *map(cell_len, text.split())])
            for width, text, numeric in zip(cells, shown.headings, shown.numeric, strict=True)
        ]
        while sum(widths) + _GAP * (len(widths) - 1) > room and widths != floors:
            widths[max(range(len(widths)), key=lambda place: widths[place] - floors[place])] -= 1
    return widths


def _rich_table(shown: Shown, widths: list[int]) -> RichTable:
    table = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, _GAP - 1, 0, 0))
    for text, numeric, width in zip(shown.headings, shown.numeric, widths, strict=True):
        table.add_column(Text(text), justify="right" if numeric else "left", width=width, overflow="fold")
    for row in shown.rows:
        table.add_row(*map(Text, row))
    if shown.total:
        table.add_row(*map(Text, shown.total), style="bold")
    return table


def print_result(result: StudyResult) -> None:
    render(sys.stdout, *(item for analysis in result.analyses for item in _analysis(analysis)))


def _analysis(analysis: AnalysisResult) -> Iterator[RenderableType | Shown]:
    several = len(analysis.keys) > 1
    about = analysis.standing() if several else " / ".join(analysis.keys[0])
    yield Text.assemble((f"{analysis.name}: {analysis.title}", "bold"), f" ({printable(about)})" if about else "", "\n")
    tables = [t for t in analysis.tables.values() if t.spec.terminal and (is_overview(t) or not several)]
    for table in tables:
        segments = several and table.spec.by_segment
        columns = [*analysis.by, *table.spec.terminal] if segments else table.spec.terminal
        shown = show(largest_first(table, analysis), columns, _MOST_SEGMENTS if segments else _MOST_ROWS)
        if len(tables) > 1:
            yield Text(shown.title, "italic")
        yield shown
        if shown.omitted:
            yield Text(
                f"and {shown.omitted:,} more {'segments' if segments else 'rows'}; --out or --json gives all.", "dim"
            )
        yield ""
    for finding in [*(() if several else analysis.segments[0].findings), *analysis.overall.findings]:
        yield Text(printable(finding) + "\n")


def print_messages(result: StudyResult, *, quiet: bool, verbose: bool) -> None:
    """The gravest come last, where they stay in view. What several analyses say of one segment is said once."""
    urgent = {message.text for message in result.messages if message.urgent}
    breaches = set(map(id, result.breaches))
    for level in ("note", "warning", "error"):
        wanted = [
            message
            for message in result.all_messages()
            if message.level == level and id(message) not in breaches
            if level == "error" or message.urgent or not (quiet or first_said(message.text) in urgent)
        ]
        # Breached gates come first among the errors, so that failed segments cannot crowd them out.
        remarks = grouped(result, result.breaches, alike=False) if level == "error" else []
        remarks += grouped(result, wanted, alike=not verbose)
        most = len(remarks) if verbose else _MOST_MESSAGES[level]
        say(level, *(remark.located() for remark in remarks[:most]))
        if remarks[most:]:
            say(None, f"... and {len(remarks) - most:,} more {level}s; --verbose, --out or --json gives all.")
