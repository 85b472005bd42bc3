"""The first page as data, for the report, the workbook and the terminal alike."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from reservecli.core.triangles.calendar import is_numbered, valuation_name
from reservecli.errors import listing
from reservecli.outputs.attention import errors, movements, outside_range, warnings
from reservecli.outputs.by_segment import BySegment, by_segment
from reservecli.outputs.display import money
from reservecli.outputs.first_page import Given, find_lead, segments_in_words
from reservecli.outputs.remarks import Remark, in_order
from reservecli.parts import Figure
from reservecli.results import StudyResult

MOST_ATTENTION = 10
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
    """What is pressing, then the most money first: at most `MOST_ATTENTION`."""
    pressing: int
    """How many of them are breached gates, failed segments, or carried reserves outside their range."""
    more_attention: int
    """How many were left off."""
    lead: Given | None
    observations: Sequence[Remark] = ()
    """Those of the things that need attention which come from the table, and are not among the study's messages."""


def overview(result: StudyResult) -> Overview:
    lead = find_lead(result)
    table = by_segment(result, lead) if lead else None
    verdicts = outside_range(table) if table else []
    queries = movements(table, lead.analysis.name) if table and lead else []
    # A warning is measured by the whole reserve that it bears on, so by money alone it would outrank a shortfall.
    pressing = [*errors(result), *verdicts]
    attention = [*pressing, *in_order([*warnings(result), *queries])]
    return Overview(
        result.title,
        list(_facts(result, lead, table)),
        _headline(table, lead, _amounts_in(result)) if table and lead else "",
        table,
        attention[:MOST_ATTENTION],
        min(len(pressing), MOST_ATTENTION),
        max(0, len(attention) - MOST_ATTENTION),
        lead,
        [*verdicts, *queries],
    )


def _amounts_in(result: StudyResult) -> str:
    return " ".join(filter(None, [result.currency, result.unit]))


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
    if _amounts_in(result) and not (lead and lead.analysis.basis.counts):
        yield "Amounts", _amounts_in(result)
    if lead and table:
        if len(result.analyses) > 1:
            yield "Reserve from", lead.analysis.name
        if basis := _basis(lead, table):
            yield "Basis", basis


def _basis(lead: Given, table: BySegment) -> str:
    basis = lead.analysis.basis
    if lead.standing == "separate" or basis.valuation is None:
        return lead.basis
    if basis.counts:
        return "Numbers of claims, not money"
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


def _headline(table: BySegment, lead: Given, amounts_in: str) -> str:
    total = table.total.figures
    if failed := table.failed:
        names = listing((row.label for row in failed), 3)
        return f"There is no total, because {segments_in_words(len(failed))} failed: {names}."
    if "reserve" not in total:
        return ""
    if lead.analysis.basis.counts:
        return f"The count is expected to change by {total['reserve']:z,.0f} from here to ultimate."
    name = "IBNR" if table.headings["reserve"] == "IBNR" else "reserve"
    sentences = [_answer(table, name, f" ({amounts_in})" if amounts_in else "")]
    if "prior_booked" in total:
        sentences.append(f"The prior figure was {money(total['prior_booked'], table.largest)}.")
    elif "prior" in total:
        prior = "loss reserve" if "booked" in total else name
        sentences.append(f"The prior {prior} was {money(total['prior'], table.largest)}.")
    if "difference" in total:
        sentences.append(_of_carried(table, name))
    return " ".join(sentences)


def _answer(table: BySegment, name: str, unit: str) -> str:
    total = table.total.figures

    def amount(figure: Figure) -> str:
        return money(total[figure], table.largest)

    if "booked" not in total:
        error = f", with a standard error of {amount('total_se')}" if "total_se" in total else ""
        return f"The {name} is {amount('reserve')}{unit}{error}."
    parts = [f"{_ADDED[figure]} of {amount(figure)}" for figure in table.headings if figure in _ADDED]
    if parts:
        text = f"The figure to book is {amount('booked')}{unit}: a loss reserve of {amount('reserve')}, "
        text += f"{', '.join(parts)}."
    else:
        text = f"The figure to book is the loss reserve of {amount('booked')}{unit}."
    return text if "ulae" in table.headings else f"{text} It has no ULAE in it."


def _of_carried(table: BySegment, name: str) -> str:
    total = table.total.figures
    carried = money(total["carried"], table.largest)
    gap = money(abs(total["difference"]), table.largest)
    side = "below" if total["difference"] < 0 else "above"
    others = {"booked": "figure to book", "judged": "estimate that it is judged by"}
    against = others.get(table.judged, "IBNR" if name == "IBNR" else "loss reserve")
    text = f"The carried {carried} is {gap} {side} the {against}"
    if verdict := total.get("verdict"):
        text += f", and {verdict if verdict in ('below', 'above') else 'within'} the reasonable range"
    return f"{text}."
