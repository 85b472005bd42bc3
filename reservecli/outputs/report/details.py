"""Each analysis in full: its settings, its tables, and the charts that no chapter has."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from reservecli.charts import Chart
from reservecli.outputs.display import Shown, is_overview, largest_first
from reservecli.outputs.report.blocks import MOST_ROWS, Block, chart_blocks, table_block
from reservecli.results import AnalysisResult

_MOST_SEGMENT_ROWS = 1000


@dataclass(frozen=True)
class Page:
    """The analysis as a whole, or one of its segments."""

    anchor: str
    title: str
    findings: Sequence[str]
    assumptions: Sequence[tuple[str, str]]
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Details:
    analysis: AnalysisResult
    whole: Page
    segments: Sequence[Page]
    blanks: Sequence[str]


def analysis_anchor(analysis: str, position: int | None = None) -> str:
    return f"analysis-{analysis}" if position is None else f"analysis-{analysis}.{position}"


def details(analysis: AnalysisResult, drawn: Collection[int]) -> Details:
    """`drawn` holds the `id` of each chart that the report has shown already."""
    tables = [table for table in analysis.tables.values() if table.spec.report and not table.spec.bulk]
    blanks = [message.text for message in analysis.messages if message.level == "blank" and not message.segment]
    anchor = analysis_anchor(analysis.name)
    overall = analysis.overall

    def blocks(shown: Sequence[Shown], charts: Sequence[Chart]) -> list[Block]:
        return [*shown[:2], *chart_blocks(chart for chart in charts if id(chart) not in drawn), *shown[2:]]

    if not analysis.by:
        own = analysis.segments[0]
        shown = [table_block(analysis, table, table.data) for table in tables]
        assumptions = [*overall.assumptions, *own.assumptions]
        whole = Page(anchor, "", (), assumptions, blocks(shown, [*own.charts, *overall.charts]))
        return Details(analysis, whole, [], blanks)

    overviews = [table for table in tables if is_overview(table)]
    shown = [
        # Every segment is in the first table; the later ones, and the files, have the rest.
        table_block(analysis, largest_first(table, analysis), table.data, MOST_ROWS if place else _MOST_SEGMENT_ROWS)
        for place, table in enumerate(overviews)
    ]
    longer = [table for table in tables if not is_overview(table)]
    segments = []
    for position in analysis.detailed:
        own = analysis.segments[position]
        parts = [table.take(table.segment == position) for table in longer]
        own_tables = [table_block(analysis, part, part.spec.columns) for part in parts if len(part)]
        segments.append(
            Page(
                analysis_anchor(analysis.name, position),
                " / ".join(analysis.keys[position]),
                own.findings if len(analysis.keys) > 1 else (),
                own.assumptions,
                blocks(own_tables, own.charts),
            )
        )
    return Details(analysis, Page(anchor, "", (), overall.assumptions, blocks(shown, overall.charts)), segments, blanks)
