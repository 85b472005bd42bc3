"""The sheet that a workbook opens on: the first page of the report."""

from textwrap import wrap
from typing import Any

from reservecli.outputs.by_segment import BySegment
from reservecli.outputs.display import amount_decimals
from reservecli.outputs.overview import overview
from reservecli.outputs.remarks import Remark
from reservecli.outputs.workbook.book import LINE_HEIGHT, MOST_LINES, Book, amount_format, put
from reservecli.results import StudyResult

_LABEL_WIDTH, _FIGURE_WIDTH = 28, 14
_LEAST_COLUMNS = 6


class _Page:
    """Written from the top down."""

    def __init__(self, book: Book, sheet: Any, columns: int) -> None:
        self.book, self.sheet, self.columns = book, sheet, columns
        self.row = 0

    def line(self, *cells: tuple[object, Any]) -> None:
        for column, (value, style) in enumerate(cells):
            put(self.sheet, self.row, column, value, style)
        self.row += 1

    def paragraph(self, text: str) -> None:
        """Merged across the page, since a spreadsheet wraps text only within a cell."""
        style = self.book.style("wrapped")
        lines = len(wrap(text, _LABEL_WIDTH + _FIGURE_WIDTH * self.columns - 4))
        self.sheet.set_row(self.row, LINE_HEIGHT * min(max(lines, 1), MOST_LINES))
        self.sheet.merge_range(self.row, 0, self.row, self.columns, "", style)
        self.line((text, style))

    def section(self, title: str) -> None:
        self.line()
        self.line((title, self.book.style("section")))


def write_summary(book: Book, sheet: Any, result: StudyResult) -> None:
    first = overview(result)
    page = _Page(book, sheet, max(_LEAST_COLUMNS, len(first.table.headings) if first.table else 0))
    sheet.hide_gridlines(2)
    sheet.set_column(0, 0, _LABEL_WIDTH)
    sheet.set_column(1, page.columns, _FIGURE_WIDTH)
    page.line((first.title, book.style("title")))
    for name, fact in first.facts:
        page.line((name, book.style("remark")), (fact, book.style("label")))
    page.line()
    if first.table:
        if first.headline:
            page.paragraph(first.headline)
            page.line()
        _add_table(page, first.table)
    else:
        for analysis in result.analyses:
            own = analysis.segments[0].findings if len(analysis.segments) == 1 else ()
            for finding in (*own, *analysis.overall.findings):
                page.paragraph(f"{analysis.name}: {finding}")
    if first.attention:
        page.section("What needs attention")
        for remark in first.attention:
            page.paragraph(_located(remark))
        if first.more_attention:
            page.paragraph(f"{first.more_attention:,} more are in the sheet Messages.")
    page.line()
    page.paragraph("These are the figures of the run. They do not follow changes on the exhibits.")


def _add_table(page: _Page, table: BySegment) -> None:
    book = page.book
    rows = [(row, "figure") for row in table.rows] if table.by or len(table.rows) > 1 else []
    rows.append((table.total, "total"))
    figures = [[row.figures.get(name) for name in table.headings] for row, _ in rows]
    amounts = [figure for line in figures for figure in line if isinstance(figure, int | float)]
    number_format = amount_format(amount_decimals(amounts))
    widest = len(f"{max(map(abs, amounts), default=0):,.0f}") + 3
    page.sheet.set_column(0, 0, min(max(_LABEL_WIDTH, *(len(row.label) + 3 for row, _ in rows)), 60))
    page.sheet.set_column(1, page.columns, max(_FIGURE_WIDTH, widest))
    page.sheet.set_row(page.row, 2 * LINE_HEIGHT + 3)
    headings = [(text, book.style("heading", right=True)) for text in table.headings.values()]
    page.line((" / ".join(table.by), book.style("heading")), *headings)
    for (row, look), line in zip(rows, figures, strict=True):
        style = book.style(look, number_format, right=True)
        page.line((row.label or "Losses", book.style(look)), *((figure, style) for figure in line))
    for note in table.notes:
        page.paragraph(note)


def _located(remark: Remark) -> str:
    place = f"{remark.analysis} ({remark.about()})" if remark.segments else remark.analysis
    return f"{place}: {remark.worded()}" if place else remark.worded()
