"""The first page as data, for the report, the workbook and the terminal alike."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

from reservecli.core.triangles.calendar import is_numbered, valuation_name
from reservecli.outputs.by_segment import BySegment, Row, by_segment
from reservecli.outputs.display import money
from reservecli.outputs.first_page import Given, find_lead
from reservecli.outputs.remarks import Remark, grouped, in_order
from reservecli.results import INCOMPLETE, StudyResult

MOST_ATTENTION = 10
_NOTABLE_DEVELOPMENT = 0.05
"""The share of the prior reserve from which a change on earlier origins is pointed out."""
_FEW = 3
_ADDED = {"ulae": "plus ULAE", "discount": "less a discount", "risk_adjustment": "plus a risk adjustment"}


@dataclass(frozen=True)
class Overview:
    title: str
    facts: Sequence[tuple[str, str]]
    """The valuation date, the currency and unit, the basis and so on, as far as they are known."""
    headline: str
    """The answer in a sentence. Empty if there is no `table`."""
    table: BySegment | None
    """None if the study gives no reserve, or several and selects none."""
    attention: Sequence[Remark]
    """Errors, then the most money first: at most `MOST_ATTENTION`."""
    more_attention: int
    """How many were left off."""
    lead: Given | None
    observations: Sequence[Remark] = ()
    """Those of the things that need attention which come from the table, and are not among the study's messages."""


def overview(result: StudyResult) -> Overview:
    lead = find_lead(result)
    table = by_segment(result, lead) if lead else None
    observations = in_order(_observations(table, lead.analysis.name)) if table and lead else []
    attention = [*grouped(result, result.breaches), *in_order([*_errors_and_warnings(result), *observations])]
    return Overview(
        result.title,
        list(_facts(result, lead, table)),
        _headline(table) if table else "",
        table,
        attention[:MOST_ATTENTION],
        max(0, len(attention) - MOST_ATTENTION),
        lead,
        observations,
    )


def date_in_words(valuation: int) -> str:
    if is_numbered(valuation):
        return valuation_name(valuation).capitalize()
    day = date.fromisoformat(valuation_name(valuation))
    return f"{day.day} {day:%B %Y}"


def _facts(result: StudyResult, lead: Given | None, table: BySegment | None) -> Iterator[tuple[str, str]]:
    described = [lead.analysis] if lead and lead.analysis.basis.valuation else result.analyses
    valuations = {analysis.basis.valuation for analysis in described if analysis.basis.valuation}
    if dates := sorted(valuations or filter(None, [result.valuation])):
        yield "Valuation date" if len(dates) == 1 else "Valuation dates", ", ".join(map(date_in_words, dates))
    if result.prior_valuation:
        yield "Prior", date_in_words(result.prior_valuation)
    if result.currency or result.unit:
        yield "Amounts", " ".join(filter(None, [result.currency, result.unit]))
    if lead and table:
        if len(result.analyses) > 1:
            yield "Reserve from", lead.analysis.name
        if basis := _basis(lead, table):
            yield "Basis", basis


def _basis(lead: Given, table: BySegment) -> str:
    basis = lead.analysis.basis
    if lead.standing == "separate" or basis.valuation is None:
        return lead.basis
    words = {"unpaid": ["unpaid losses"], "ibnr": ["IBNR only, without case reserves"], None: []}[basis.measure]
    if basis.covers == "earned":
        words.append("earned to the valuation date")
    elif basis.covers == "whole":
        words.append("with the latest origin's losses that are yet to occur")
    words.append(lead.basis or "gross or net as in the data")
    if "discount" in table.headings:
        words.append("discounted in the figure to book")
    else:
        words.append("discounted" if basis.discounted else "undiscounted")
    text = ", ".join(words)
    return text[0].upper() + text[1:]


def _headline(table: BySegment) -> str:
    total = table.total.figures
    if "reserve" not in total:
        return ""

    def amount(value: float) -> str:
        return money(value, table.largest)

    name = "IBNR" if table.headings["reserve"] == "IBNR" else "reserve"
    if failed := sum(not row.figures for row in table.rows):
        segments = "one segment" if failed == 1 else f"{failed:,} segments"
        return (
            f"The total is incomplete, because {segments} failed. The {name} of the rest is {amount(total['reserve'])}."
        )
    if "booked" in total and "booked" in table.headings:
        parts = [f"{_ADDED[figure]} of {amount(total[figure])}" for figure in table.headings if figure in _ADDED]
        text = f"The figure to book is {amount(total['booked'])}: a loss {name} of {amount(total['reserve'])}, "
        text += ", ".join(parts)
    elif "booked" in total:
        text = f"The figure to book is the loss {name} of {amount(total['booked'])}. It has no ULAE in it"
    else:
        text = f"The {name} is {amount(total['reserve'])}"
        if "total_se" in total:
            text += f", with a standard error of {amount(total['total_se'])}"
    sentences = [text]
    if "prior_booked" in total:
        sentences.append(f"The prior figure was {amount(total['prior_booked'])}")
    elif "prior" in total:
        sentences.append(f"The prior {name} was {amount(total['prior'])}")
    if "difference" in total:
        side = "below" if total["difference"] < 0 else "above"
        against = {"booked": "figure to book", "judged": "estimate that it is judged by"}.get(
            table.judged, f"loss {name}"
        )
        text = f"The carried {amount(total['carried'])} is {amount(abs(total['difference']))} {side} the {against}"
        if verdict := total.get("verdict"):
            text += f", and {verdict if verdict in ('below', 'above') else 'within'} the reasonable range"
        sentences.append(text)
    return ". ".join(sentences) + "."


def _errors_and_warnings(result: StudyResult) -> Iterator[Remark]:
    """An analysis's failed segments are one thing to attend to, whatever their reasons."""
    warnings = list(result.messages)
    for analysis in result.analyses:
        failures = grouped(result, (message for message in analysis.messages if message.level == "error"))
        if len(failures) > 1 and analysis.count("failed") > _FEW:
            segments = [segment for failure in failures for segment in failure.segments]
            yield replace(failures[0], segments=segments, amount=None, varies=True)
        else:
            yield from failures
        # The errors have said that a total is incomplete.
        warnings += [one for one in analysis.messages if one.level == "warning" and not one.text.startswith(INCOMPLETE)]
    yield from grouped(result, (message for message in warnings if message.level in ("warning", "error")))


def _observations(table: BySegment, lead: str) -> Iterator[Remark]:
    """What a reviewer would query in the table itself."""
    kinds: dict[tuple[str, str], list[tuple[float, Row]]] = {}
    for row in table.live:
        for analysis, text, amount in _queries(table, row, lead):
            kinds.setdefault((analysis, text), []).append((amount, row))
    for (analysis, text), cases in kinds.items():
        cases.sort(key=lambda case: -case[0])
        for group in [cases] if len(cases) > _FEW else [[case] for case in cases]:
            amount = sum(amount for amount, _ in group)
            said = money(amount, table.largest) + (" in all" if len(group) > 1 else "")
            segments = [dict(zip(table.by, row.key, strict=True)) for _, row in group if row.key]
            yield Remark("warning", text.format(said), analysis, segments, amount)


def _queries(table: BySegment, row: Row, lead: str) -> Iterator[tuple[str, str, float]]:
    figures = row.figures
    if figures.get("verdict") == "below" and "low" in figures:
        shortfall = figures["low"] - figures["carried"]
        yield table.sources["verdict"], "The carried reserve is below the reasonable range by {}.", shortfall
    if figures.get("verdict") == "above" and "high" in figures:
        excess = figures["carried"] - figures["high"]
        yield table.sources["verdict"], "The carried reserve is above the reasonable range by {}.", excess
    if -figures.get("ibnr", 0.0) > 0.01 * abs(figures.get("case_reserve", 0.0)) > 0:
        yield lead, "The reserve is less than the case reserves by {}.", -figures["ibnr"]
    prior = figures.get("prior") or figures.get("prior_booked") or 0.0
    development = figures.get("prior_development", 0.0)
    if abs(development) > _NOTABLE_DEVELOPMENT * abs(prior) > 0:
        direction = "risen" if development > 0 else "fallen"
        yield lead, f"Since the prior, the ultimates of earlier origins have {direction} by {{}}.", abs(development)
