"""A chapter for each segment, in the order in which an actuary works."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from reservecli.charts import Chart
from reservecli.outputs.first_page import all_given, ancestors, given_by, is_about_something_else
from reservecli.outputs.overview import Overview
from reservecli.outputs.remarks import Remark, grouped
from reservecli.outputs.report.blocks import Block, chart_blocks, table_block
from reservecli.outputs.summary_tables import cells
from reservecli.parts import Part
from reservecli.results import AnalysisResult, Key, StudyResult, Table

_TITLES: Mapping[Part, str] = {
    "triangles": "The data",
    "factors": "Development",
    "diagnostics": "Diagnostics",
    "selection": "The estimate",
    "movement": "Since the prior",
    "range": "The range",
    "booked": "What is booked",
}


@dataclass(frozen=True)
class Section:
    part: Part
    title: str
    analysis: str
    findings: Sequence[str]
    blocks: Sequence[Block]
    charts: Sequence[Chart]
    """Those behind `blocks`, which need not be drawn again."""


@dataclass(frozen=True)
class Chapter:
    anchor: str
    guide: str
    title: str
    segment: Mapping[str, str]
    figures: Sequence[tuple[str, str]]
    """Its row of the first page."""
    basis: str
    """How that row differs from the exhibits."""
    sentences: Sequence[str]
    """What is assumed for this segment alone, and why."""
    remarks: Sequence[Remark]
    sections: Sequence[Section]


def find_guides(result: StudyResult, overview: Overview) -> list[AnalysisResult]:
    """The analyses that the chapters follow.

    That is the nearest to the first page that estimates by origin. If none leads, it is the first on each set of data.
    """
    if overview.lead:
        by_name = {analysis.name: analysis for analysis in result.analyses}
        nearest = [overview.lead.analysis, *(by_name[name] for name in ancestors(result, overview.lead.analysis))]
        return list(filter(_can_guide, nearest))[:1]
    if is_about_something_else(result):
        return []
    first_on: dict[object, AnalysisResult] = {}
    for given in all_given(result, "selected", "estimate"):
        if _can_guide(given.analysis):
            first_on.setdefault((given.by, round(given.total("latest"), 2)), given.analysis)
    return list(first_on.values())


def _parts(analysis: AnalysisResult) -> set[Part]:
    return {table.spec.chapter.part for table in analysis.tables.values() if table.spec.chapter}


def _can_guide(analysis: AnalysisResult) -> bool:
    return bool(analysis.detailed and _parts(analysis) & {"selection", "movement"})


def chapters(
    result: StudyResult, overview: Overview, guides: Sequence[AnalysisResult], drawn: Collection[int]
) -> list[Chapter]:
    """`drawn` holds the `id` of each chart that is on the first page."""
    written = []
    for guide in guides:
        given = given_by(guide, "selected") or given_by(guide, "estimate")
        for position in guide.detailed:
            # A layer that no claim has reached would be pages of zeros.
            if given is None or any(given.segments.get(guide.keys[position], {}).values()):
                written.append(_chapter(result, overview, guide, position, drawn))
    return written


def _key_in(analysis: AnalysisResult, guide: AnalysisResult, key: Key) -> Key | None:
    """An analysis that is split more coarsely, as by line and not by layer, joins the first chapter of each line."""

    def coarse(fine: Key) -> Key:
        return tuple(fine[guide.by.index(column)] for column in analysis.by)

    if not set(analysis.by) <= set(guide.by) or (guide.by and not analysis.by):
        return None
    first = next(guide.keys[position] for position in guide.detailed if coarse(guide.keys[position]) == coarse(key))
    return coarse(key) if first == key else None


def _chapter(
    result: StudyResult, overview: Overview, guide: AnalysisResult, position: int, drawn: Collection[int]
) -> Chapter:
    key = guide.keys[position]
    segment = dict(zip(guide.by, key, strict=True))
    keys = {analysis.name: _key_in(analysis, guide, key) for analysis in result.analyses}
    sections: list[Section] = []
    for part in _TITLES:
        for analysis in _authors(result, overview, guide, part):
            if section := _section(analysis, keys[analysis.name], part, drawn):
                if len(analysis.by) < len(guide.by):
                    section = replace(section, title=f"{section.title}: all of {' / '.join(keys[analysis.name] or ())}")
                sections.append(section)
                break
    figures: list[tuple[str, str]] = []
    if (table := overview.table) and table.by == guide.by and len(table.rows) > 1:
        for line in cells(table, [row for row in table.rows if row.key == key], list(table.headings)):
            figures = [pair for pair in zip(table.headings.values(), line[1:], strict=True) if pair[1]]
    basis = ""
    if figures and overview.lead and overview.lead.basis:
        basis = f"These figures are {overview.lead.basis}. Those of {guide.name}, below, are as in the data."
    own = guide.segments[position]
    notes = [value for name, value in own.assumptions if name == "Note"]
    messages = [
        message
        for message in result.all_messages()
        if message.segment
        and message.level != "blank"
        and tuple(message.segment.values()) == keys.get(message.analysis)
    ]
    return Chapter(
        f"chapter-{guide.name}.{position}",
        guide.name,
        " / ".join(key) or guide.title,
        segment,
        figures,
        basis,
        [*own.sentences, *notes],
        grouped(result, messages),
        sections,
    )


def _authors(result: StudyResult, overview: Overview, guide: AnalysisResult, part: Part) -> list[AnalysisResult]:
    """Those that may fill a part, the best first. A range about another estimate would mislead, so it is not one."""
    if part == "booked":
        return [overview.lead.analysis] if overview.lead and overview.lead.by == guide.by else []
    if part != "range":
        return [guide]
    judge = overview.table.sources.get("verdict") if overview.table else None
    return [
        *(analysis for analysis in result.analyses if analysis.name == judge),
        guide,
        *(analysis for analysis in result.analyses if analysis.basis.centred_on == guide.name),
    ]


def _section(analysis: AnalysisResult, key: Key | None, part: Part, drawn: Collection[int]) -> Section | None:
    if key is None or key not in analysis.keys:
        return None
    position = analysis.keys.index(key)
    commentary = analysis.segments[position]
    tables = [
        table_block(analysis, own, table.spec.chapter.columns or table.spec.columns)
        for table in analysis.tables.values()
        if table.spec.chapter and table.spec.chapter.part == part and len(own := _of_segment(table, position))
    ]
    charts = [chart for chart in commentary.charts if chart.part == part and id(chart) not in drawn]
    if not tables and not charts:
        return None
    # An analysis's findings head the first part in which it has a table.
    speaks = part == next((one for one in _TITLES if one in _parts(analysis)), None)
    blocks = chart_blocks(charts)
    grids = [block for block in blocks if block.form == "grid"]
    drawings = [block for block in blocks if block.form != "grid"]
    findings = commentary.findings if speaks else ()
    if part == "range":
        findings = findings[:1]  # The verdict. The rest are with the analysis's full tables.
    return Section(part, _TITLES[part], analysis.name, findings, [*grids, *tables, *drawings], charts)


def _of_segment(table: Table, position: int) -> Table:
    return table.take(table.segment == position)
