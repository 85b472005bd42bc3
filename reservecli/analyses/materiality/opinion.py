"""Puts the three questions to a segment or to the total, and draws the answers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from reservecli.analyses.common.charts import distribution_chart
from reservecli.analyses.materiality.comparisons import add_coefficient, add_comparisons, warn_of_unused
from reservecli.analyses.materiality.reasonableness import add_midpoint_test, add_reasonableness
from reservecli.analyses.materiality.standards import add_adverse_deviation, add_standards
from reservecli.analyses.materiality.subject import Subject
from reservecli.charts import Layer, Line, Plot, Rule
from reservecli.core.materiality.binned import Binned
from reservecli.core.materiality.standards import Standards
from reservecli.errors import listing

_MOST_MARKED = 5
_OTHER_UNITS = 100


@dataclass(frozen=True)
class Opinion:
    standards: Mapping[str, Standards]
    reasonableness: Mapping[str, Any]


def give_opinion(
    subject: Subject, *, charted: bool, points: Sequence[float] = (), segments: Sequence[Mapping[str, Standards]] = ()
) -> Opinion:
    """`points` stand in for a missing distribution. For a total, `segments` holds each segment's standards."""
    found = add_standards(subject, segments)
    row: dict[str, Any] = {}
    if distribution := subject.distribution:
        row = add_reasonableness(subject, distribution)
        if subject.complete and subject.carried:
            add_coefficient(subject, distribution)
    else:
        warn_of_unused(subject)
        if points:
            row = add_midpoint_test(subject, points)
        else:
            subject.say("Whether the carried reserve is reasonable is not tested: that needs a mean to go with the CV.")
    adverse = None
    if subject.carried:
        adverse = add_adverse_deviation(subject, found.get("outcome"))
        _warn_of_units(subject)
    else:
        subject.outcome.warn("Nothing is carried, so there is a verdict but no standards of materiality.")
    add_comparisons(subject, found.get("estimation"))
    if charted:
        subject.outcome.charts += _charts(subject, row, found, adverse)
    return Opinion(found, row)


def _warn_of_units(subject: Subject) -> None:
    amounts = {**({"the mean": subject.distribution.mean} if subject.distribution else {}), **subject.estimates}
    if far := [
        name for name, x in amounts.items() if x / _OTHER_UNITS > subject.carried or x * _OTHER_UNITS < subject.carried
    ]:
        subject.outcome.warn(
            f"The carried reserve differs from {listing(far)} by a factor of more than {_OTHER_UNITS}. Check that "
            "they are in the same units, and typed without separators."
        )


def _charts(
    subject: Subject, row: Mapping[str, Any], found: Mapping[str, Standards], adverse: float | None
) -> list[Plot]:
    carried, charts = [("Carried", subject.carried)], []
    others = list(subject.estimates.items())[:_MOST_MARKED]
    deviation = [] if adverse is None else [("Material deviation", subject.carried + adverse)]
    if distribution := subject.distribution:
        marks = _in_order([("Low end", row["low"]), ("High end", row["high"]), *carried, *deviation])
        title = "The carried reserve and the reasonable range"
        if isinstance(distribution, Binned):
            marks = _in_order([*marks, *others])
            layers: list[Layer] = [
                Line(distribution.upper, distribution.cumulative),
                *(Rule(x, name) for name, x in marks),
            ]
            charts.append(Plot(title, "Reserve", "Cumulative probability", layers, "number", "percent"))
        else:
            marks = marks if "estimation" in found else _in_order([*marks, *others])
            caption = f"{str(subject.risk).capitalize()} risk, about the model's own mean."
            charts += [replace(chart, caption=caption) for chart in distribution_chart(distribution, title, marks)]
    for basis, risk, title in (
        ("estimation", "parameter", "Is another estimate materially different?"),
        ("outcome", "total", "How far may payments stray?"),
    ):
        if standard := found.get(basis):
            ends = [("Lower", subject.carried + standard.lower), ("Upper", subject.carried + standard.upper)]
            marks = _in_order([*carried, *ends, *(others if basis == "estimation" else ())])
            caption = f"{risk.capitalize()} risk, centred on the carried reserve, with the {basis} standards."
            charts += [
                replace(chart, caption=caption, part=None)
                for chart in distribution_chart(subject.centred[risk], title, marks)
            ]
    return charts


def _in_order(marks: Sequence[tuple[str, float]]) -> list[tuple[str, float]]:
    return sorted((mark for mark in marks if np.isfinite(mark[1])), key=lambda mark: mark[1])
