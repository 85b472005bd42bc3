"""All segments together, joined by a normal copula."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from reservecli.analyses.base import Computed, Context
from reservecli.analyses.common.correlation import (
    correlation_matrix,
    dependence_of,
    segment_label,
)
from reservecli.analyses.common.portfolio import PORTFOLIO
from reservecli.analyses.common.totals import MOST_FIGURES, copula_scores, usual_trials
from reservecli.analyses.estimate import Dependence, Estimate
from reservecli.analyses.materiality import tables
from reservecli.analyses.materiality.inputs import estimates_of_total
from reservecli.analyses.materiality.opinion import Opinion, give_opinion
from reservecli.analyses.materiality.reasonableness import INCOMPLETE
from reservecli.analyses.materiality.settings import MaterialitySettings
from reservecli.analyses.materiality.standards import RISKS
from reservecli.analyses.materiality.subject import Subject
from reservecli.charts import Bars, Plot
from reservecli.core.arrays import Floats
from reservecli.core.materiality.joining import Total, join
from reservecli.core.materiality.reasonableness import rounding_allowance
from reservecli.core.materiality.standards import Standards, centred, standards
from reservecli.core.risk.distributions import Distribution, Sample
from reservecli.errors import InputError, listing
from reservecli.outputs.display import money
from reservecli.results import Key

_NO_TOTAL = (
    "There is no total: it needs the same kind of risk in every segment, and a table or point estimates cannot be "
    "joined. Give cv or parameter_cv where they are missing."
)


@dataclass(frozen=True)
class Part:
    """What the total needs of a segment."""

    carried: float | None
    distributions: Mapping[str, Distribution]
    """By risk. A table of bins is not among them, because it cannot be sampled."""
    has_mean: bool
    estimates: Mapping[str, float]
    opinion: Opinion | None
    """None, like `carried`, if only the company's carried reserve is known."""


def combine(context: Context[MaterialitySettings], computed: Computed) -> None:
    settings, overall = context.settings, context.overall
    parts: dict[Key, Part] = {key: outcome.detail for key, outcome in computed.outcomes.items()}
    if len(parts) + len(computed.failed) + len(computed.empty) == 1:
        if settings.simulations and context.entry.settings_for(computed.by, next(iter(parts))).method != "bootstrap":
            overall.warn("simulations has no effect: there is no bootstrap to run and only one segment.")
        return
    company_carried = settings.carried if isinstance(settings.carried, float) else None
    risks = [risk for risk in ("total", "parameter") if all(risk in part.distributions for part in parts.values())]
    if not risks:
        if company_carried is not None:
            raise InputError(f"{_NO_TOTAL} Or give a table as `carried`, to judge each segment.")
        overall.warn(_NO_TOTAL)
        _name_the_unreasonable(context, computed, parts)
        return
    for risk in ("total", "parameter"):
        lacking = [segment_label(key) for key, part in parts.items() if risk not in part.distributions]
        if 0 < len(lacking) < len(parts):
            overall.warn(f"The total has no {risk} risk, because these segments have none: {listing(lacking)}.")
    scores, joined_by = _scores(context, computed, parts)
    dependence = joined_by.words
    overall.assumptions.append(("Segments", dependence))
    amounts = _carried_by_segment(company_carried, list(parts.values()), risks[0])
    totals = {
        risk: join([part.distributions[risk] for part in parts.values()], amounts, scores[risk]) for risk in risks
    }
    has_mean = all(part.has_mean for part in parts.values())
    _add_portfolio(context, totals, dependence, has_mean=has_mean)
    if company_carried is not None and computed.failed:
        overall.findings.append(INCOMPLETE)
        return
    booked = amounts if company_carried is None else [company_carried]
    subject = Subject(
        overall,
        settings,
        sum(booked),
        {risk: total.own for risk, total in totals.items() if has_mean},
        {risk: total.centred for risk, total in totals.items() if any(booked)},
        _estimates(context, computed, parts),
        rounding=sum(map(rounding_allowance, booked)),
        in_total=True,
        complete=not computed.failed,
    )
    segments = [_standards_of(part, amount, settings) for part, amount in zip(parts.values(), amounts, strict=True)]
    opinion = give_opinion(subject, charted=True, segments=segments)
    _name_the_unreasonable(context, computed, parts)
    if opinion.standards:
        _show_diversification(subject, segments, opinion, dependence)
    first = totals[risks[0]]
    plain = sum(part.distributions[risks[0]].sd for part in parts.values())
    subject.add(tables.DIAGNOSTICS, check="diversified", passed=(passed := first.own.sd < plain * (1 - 1e-3)))
    if not passed and len(parts) > 1:
        overall.warn(
            "The total's standard error is hardly below the sum of the segments': there is no diversification."
        )
    if has_mean:
        _allocate(computed, parts, risks[0], first, opinion.reasonableness)
        overall.estimate = Estimate(
            first.own.mean, subject.own.get("total"), subject.own.get("parameter"), dependence=joined_by
        )


def _carried_by_segment(company: float | None, parts: Sequence[Part], risk: str) -> list[float]:
    """The company's one amount is shared in proportion to the means, which rescales the total as a whole."""
    if company is None:
        return [part.carried or 0.0 for part in parts]
    means = [part.distributions[risk].mean for part in parts]
    return [company * mean / sum(means) for mean in means]


def _standards_of(part: Part, carried: float, settings: MaterialitySettings) -> Mapping[str, Standards]:
    """A segment that reports no standards still adds its risk to those of the total."""
    if part.opinion and part.carried:
        return part.opinion.standards
    own = {}
    for basis, risk in RISKS.items():
        distribution = part.distributions.get(risk)
        if distribution:
            thresholds = dict(getattr(settings.thresholds, basis))
            own[basis] = standards(centred(distribution, carried or distribution.mean), **thresholds)
    return own


def _scores(
    context: Context[MaterialitySettings], computed: Computed, parts: Mapping[Key, Part]
) -> tuple[dict[str, Floats], Dependence]:
    """The ranks that join each risk, and the dependence that they have.

    Without a correlation of its own, the total follows that of the analysis that it is `from`, so that the two agree.
    """
    settings, labels = context.settings, [segment_label(key) for key in parts]
    absent = {segment_label(key) for key in (*computed.failed, *computed.empty)}
    dependence = dependence_of(settings)
    if settings.source and "correlation" not in settings.model_fields_set:
        upstream = context.upstream[settings.source]
        trials = upstream.portfolio.parts if upstream.portfolio else {}
        if not settings.simulations and all(label in trials for label in labels):
            scores = np.array([trials[label].values for label in labels])
            own = [upstream.estimate(key) for key in parts]
            # Where the trials were added as they stood, those of parameter risk line up in their own order too.
            parameter = [
                one.parameter_distribution.values
                for one, row in zip(own, scores, strict=True)
                if isinstance(one.distribution, Sample)
                and isinstance(one.parameter_distribution, Sample)
                and np.array_equal(one.distribution.values, row)
            ]
            aligned = np.array(parameter) if len(parameter) == len(own) else scores
            as_in_source = replace(upstream.dependence or Dependence(""), words=f"joined as in {settings.source}")
            return {"total": scores, "parameter": aligned}, as_in_source
        if upstream.dependence and upstream.dependence.correlation is None:
            context.overall.warn(f"The synchronous trials of {settings.source} cannot be used here. Set correlation.")
        elif upstream.dependence:
            dependence = upstream.dependence
            absent |= {segment_label(key) for key in upstream.segments}
    size = settings.simulations or usual_trials(len(parts))
    if size * len(parts) > MOST_FIGURES:
        raise InputError(f"Joining {len(parts):,} segments allows {MOST_FIGURES // len(parts):,} simulations at most.")
    matrix = correlation_matrix(context, labels, absent, like=dependence)
    scores = copula_scores(matrix, size, context.streams)
    context.overall.assumptions.append(("Trials that join the segments", f"{size:,}"))
    return dict.fromkeys(["total", "parameter"], scores), dependence


def _estimates(
    context: Context[MaterialitySettings], computed: Computed, parts: Mapping[Key, Part]
) -> dict[str, float]:
    """An estimate that is given by segment has a total only if every segment has it."""
    names = dict.fromkeys(name for part in parts.values() for name in part.estimates)
    found = {name: sum(part.estimates.get(name, np.nan) for part in parts.values()) for name in names}
    whole = estimates_of_total(context, computed.by)
    if whole and computed.failed:
        context.overall.warn(f"The total is incomplete, so it is not compared with {listing(whole)}.")
        whole = {}
    return {name: amount for name, amount in found.items() if not np.isnan(amount)} | whole


def _name_the_unreasonable(
    context: Context[MaterialitySettings], computed: Computed, parts: Mapping[Key, Part]
) -> None:
    opinions = {segment_label(key): part.opinion for key, part in parts.items() if part.opinion}
    verdicts = {name: opinion.reasonableness.get("verdict") for name, opinion in opinions.items()}
    sentences = [
        f"{side.capitalize()} the reasonable range: {listing(names)}."
        for side in ("below", "above")
        if (names := [name for name, verdict in verdicts.items() if verdict == side])
    ]
    if "below" in verdicts.values():
        sentences.append("A margin in one segment does not excuse a shortfall in another.")
    if verdicts and all(verdicts.values()) and not (sentences or computed.failed):
        sentences.append("The carried reserve of every segment is reasonable on its own.")
    if sentences:
        context.overall.findings.insert(1, " ".join(sentences))


def _add_portfolio(
    context: Context[MaterialitySettings], totals: Mapping[str, Total], dependence: str, *, has_mean: bool
) -> None:
    statistics = {"reserve": next(iter(totals.values())).own.mean} if has_mean else {}
    statistics |= {f"{risk}_se": total.own.sd for risk, total in totals.items()}
    context.overall.add(PORTFOLIO, statistic=list(statistics), value=list(statistics.values()), dependence=dependence)
    if has_mean and "total" in totals:
        levels, own = context.settings.levels, totals["total"].own
        quantiles = {"value": own.quantile(levels), "tvar": own.tvar(levels)}
        context.overall.add(PORTFOLIO, statistic="quantile", level=levels, **quantiles, dependence=dependence)


def _show_diversification(
    subject: Subject, segments: Sequence[Mapping[str, Standards]], opinion: Opinion, dependence: str
) -> None:
    bases = list(opinion.standards)
    joined = [opinion.standards[basis].upper for basis in bases]
    plain = [sum(segment[basis].upper for segment in segments) for basis in bases]
    subject.say(
        f"With the segments {dependence}, the upper {bases[-1]} standard of the total is "
        f"{money(joined[-1], subject.carried)}, where theirs add up to {money(plain[-1], subject.carried)}."
    )
    layers = [Bars(bases, plain, "Sum of the segments"), Bars(bases, joined, "Total")]
    subject.outcome.charts.append(Plot("Diversification", "Basis", "Upper standard", layers))


def _allocate(computed: Computed, parts: Mapping[Key, Part], risk: str, total: Total, row: Mapping[str, Any]) -> None:
    """Share the total's margin, and its low end, by each segment's covariance with the total."""
    for (key, part), weight in zip(parts.items(), total.weights.tolist(), strict=True):
        low = part.distributions[risk].mean + weight * (row["low"] - row["reserve"])
        computed.outcomes[key].add(tables.ALLOCATION, weight=weight, margin=weight * row["margin"], low=low)
