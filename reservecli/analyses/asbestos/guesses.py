"""What had to be guessed about an insured's cover, and how far the answer turns on each guess."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from reservecli.analyses.asbestos import tables
from reservecli.analyses.base import Outcome
from reservecli.core.arrays import Bools, Floats
from reservecli.core.asbestos.chart import Chart, Cover, build_cover
from reservecli.core.asbestos.ground_up import Claims
from reservecli.core.asbestos.portfolio import Insured, Trials
from reservecli.errors import listing

_NEARLY_ALL = 0.9
_TOO_MANY_SITES = 50
_MATERIAL = 0.001
"""Of the insured's gross amount."""

_ADVICE = {
    "primary_limit": "The answer turns on where the primary policy ends in the gaps of the chart, since its expense is "
    "outside its limit. Give primary_limit in insureds, or the missing policies.",
    "other_years": "Other carriers' policies in other years are taken as used up, since the rule reaches an eroded "
    "layer only after them. Give their eroded.",
    "stated_erosion": "eroded is used as it stands, but it is less than the payments or an eroded layer above imply. "
    "Correct it, or leave it blank.",
    "occurrence_basis": "The answer turns on whether the occurrences are claimants. Give occurrence_basis in insureds.",
    "treaty_basis": "Treaties are applied to all of an insured's cost in a policy year, though it has several "
    "occurrences. Give treaties a column per: occurrence or insured.",
}


@dataclass(frozen=True)
class Guess:
    name: str
    alternative: str
    chart: Chart
    """As it would be on the alternative."""


def seem_claimants(occurrences: Floats, nonproducts_share: float, claims: Claims) -> Bools:
    """By hazard: whether there are about as many occurrences as there are claims to close."""
    if not claims.counted or not claims.expected_count:
        return np.zeros(2, dtype=bool)
    most = np.nan_to_num(occurrences, nan=1.0).max(axis=1)
    of_hazard = claims.expected_count * np.array([1 - nonproducts_share, nonproducts_share])
    # A small hazard may have fewer claims than the insured has sites.
    compared = np.where(most >= _TOO_MANY_SITES, of_hazard, claims.expected_count)
    return np.asarray((most > 1) & (most >= _NEARLY_ALL * compared))


def guesses_in(chart: Chart, cover: Cover, no_basis: Bools, no_treaty_basis: Bools) -> Iterator[Guess]:
    """`no_basis` is by hazard, and `no_treaty_basis` by treaty."""
    if any(policy.guessed for policy in chart.policies):
        yield Guess("primary_limit", "none of the gap is primary", chart.with_guessed_expense("inside"))
        yield Guess("primary_limit", "all of the gap is primary", chart.with_guessed_expense("outside"))
    if cover.erosion.spent_across_years:
        yield Guess("other_years", "they are unused", replace(chart, erosion_across_years=False))
    if cover.erosion.contradicted.any():
        yield Guess("stated_erosion", "that evidence is right", replace(chart, overrule_erosion=True))
    has_cost = chart.hazard_shares > 0
    most = np.nan_to_num(chart.occurrences, nan=1.0).max(axis=1)
    is_doubtful = no_basis & has_cost & (chart.by_claimant | (most >= _TOO_MANY_SITES))
    if is_doubtful.any():
        alternative = "their number is fixed" if chart.by_claimant[is_doubtful].all() else "they are claimants"
        yield Guess("occurrence_basis", alternative, replace(chart, by_claimant=chart.by_claimant ^ is_doubtful))
    has_several = has_cost & (chart.by_claimant | (most > 1))
    if has_several.any() and no_treaty_basis[cover.programme.treaties].any():
        per_occurrence = chart.per_occurrence | no_treaty_basis
        yield Guess("treaty_basis", "they are per occurrence", replace(chart, per_occurrence=per_occurrence))


def weigh_guesses(
    insureds: Sequence[Insured], guesses: Sequence[Sequence[Guess]], run: Callable[[Insured], Trials], outcome: Outcome
) -> None:
    """`run` gives an insured the same draws each time, so a change is all the alternative's."""
    effects: dict[str, list[tuple[float, str]]] = {name: [] for name in _ADVICE}
    for insured, own_guesses in zip(insureds, guesses, strict=True):
        if not own_guesses:
            continue
        taken = run(insured)
        for guess in own_guesses:
            other = run(replace(insured, programme=build_cover(guess.chart, insured.claims).programme))
            gross_change = float(other.gross.mean() - taken.gross.mean())
            ceded_change = float(other.ceded.mean() - taken.ceded.mean())
            moved = float(np.abs(np.cumsum((other.flows - taken.flows).sum(axis=1))).max()) / taken.count
            least = _MATERIAL * max(taken.gross.mean(), other.gross.mean())
            if abs(gross_change) > least:
                effect = f"gross {gross_change:+,.0f}"
            elif abs(ceded_change) > least:
                effect = f"ceded {ceded_change:+,.0f}"
            elif moved > least:
                effect = f"up to {moved:,.0f} paid in other years"
            else:
                continue
            size = max(abs(gross_change), abs(ceded_change))
            effects[guess.name].append((size, f"{insured.name}, {effect} if {guess.alternative}"))
            outcome.add(
                tables.GUESSES,
                insured=insured.name,
                guess=guess.name,
                alternative=guess.alternative,
                gross_change=gross_change,
                ceded_change=ceded_change,
            )
    for name, advice in _ADVICE.items():
        if effects[name]:
            largest_first = [f"({text})" for _, text in sorted(effects[name], reverse=True)]
            outcome.warn(f"{advice} At stake: {listing(largest_first, 4)}.")
