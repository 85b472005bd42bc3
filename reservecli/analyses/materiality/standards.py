"""How large a difference or a deviation has to be to matter."""

from collections.abc import Mapping, Sequence

import numpy as np

from reservecli.analyses.materiality import tables
from reservecli.analyses.materiality.subject import Subject, chance
from reservecli.core.arrays import Floats
from reservecli.core.materiality.standards import Standards, implied_thresholds, standards
from reservecli.core.risk.distributions import Sample

RISKS = {"estimation": "parameter", "outcome": "total"}
_MEASURES = ("lower", "upper", "exceedence")
_FEWEST_BEYOND = 50


def add_standards(subject: Subject, segments: Sequence[Mapping[str, Standards]] = ()) -> dict[str, Standards]:
    """The standards on each basis that the distributions allow. Those of a total are set beside its `segments`'."""
    found = {}
    for basis, risk in RISKS.items():
        if (distribution := subject.centred.get(risk)) is None:
            continue
        thresholds = dict(getattr(subject.settings.thresholds, basis))
        found[basis] = own = standards(distribution, **thresholds)
        amounts = _amounts(own)
        columns = subject.shares(amounts)
        if subject.headroom is not None:
            columns["above_headroom"] = np.abs(amounts) > subject.headroom
        if segments:
            plain = np.sum([_amounts(segment[basis]) for segment in segments], axis=0)
            columns |= {"sum_of_segments": plain, "diversification": np.abs(plain) - np.abs(amounts)}
        subject.add(
            tables.STANDARDS,
            basis=basis,
            measure=_MEASURES,
            threshold=[thresholds[measure] for measure in _MEASURES],
            amount=amounts,
            floored=[False, False, own.floored],
            **columns,
        )
        if own.upper < 0:
            subject.outcome.warn(
                f"The upper {basis} standard is negative: the distribution is so skewed that its mean lies beyond "
                "that percentile. Use the exceedence standard."
            )
        if isinstance(distribution, Sample):
            warn_if_few(subject, distribution, min(thresholds["lower"], thresholds["upper"]))
    return found


def _amounts(found: Standards) -> Floats:
    return np.array([found.lower, found.upper, found.exceedence])


def warn_if_few(subject: Subject, sample: Sample, tail: float) -> None:
    if len(sample.values) * tail < _FEWEST_BEYOND:
        subject.outcome.warn(
            f"Of {len(sample.values):,} outcomes, fewer than {_FEWEST_BEYOND} lie beyond a percentile that is used, "
            "so it is rough. Use more simulations."
        )


def add_adverse_deviation(subject: Subject, standard: Standards | None) -> float | None:
    """The least of the upper outcome standard, the headroom and what any audience finds material."""
    settings, limits = subject.settings, []
    if standard:
        measure = "upper" if standard.upper >= 0 else "exceedence"
        limits.append((getattr(standard, measure), f"outcome {measure}", f"the {measure} outcome standard"))
    if (room := subject.headroom) is not None:
        limits.append((room, "headroom", "the headroom over the next risk-based capital action level"))
        centred = subject.centred.get("total")
        upper, exceedence = implied_thresholds(centred, room) if centred else (None, None)
        subject.add(tables.BRIGHT_LINE, headroom=room, implied_upper=upper, implied_exceedence=exceedence)
    elif settings.rbc_company_action_level:
        subject.outcome.warn("Surplus is below the mandatory control level, so there is no headroom or bright line.")
    limits += [(a.materiality, a.name, f"the standard of {a.name}") for a in settings.audiences if a.materiality]
    if not limits:
        subject.say("No material adverse deviation is set: that needs a whole distribution of total risk, or cv.")
        return None
    amount, name, words = min(limits, key=lambda limit: limit[0])
    own, columns = subject.own.get("total"), subject.shares(amount)
    beyond = 1 - float(own.cdf(subject.carried + amount)) if own else np.nan
    if own and settings.surplus:
        columns["insolvency_probability"] = 1 - float(own.cdf(subject.carried + settings.surplus))
    subject.add(tables.ADVERSE_DEVIATION, amount=amount, set_by=name, probability=beyond, **columns)
    shares = f"{amount / subject.carried:.1%} of the carried reserve"
    shares += f", {amount / settings.surplus:.1%} of surplus" if settings.surplus else ""
    finding = f"An adverse deviation is material beyond {subject.money(amount)} ({shares}), which is {words}."
    if standard and amount < standard.upper:
        finding += f" The distribution alone would allow {subject.money(standard.upper)}."
    subject.say(finding + ("" if np.isnan(beyond) else f" The probability of one is {chance(beyond)}."))
    return float(amount)
