"""Answers the six questions, and says whether the chain ladder suits the triangle."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from reservecli.analyses.emergence.evidence import Calendar, Terms, Track
from reservecli.analyses.emergence.models import CHAIN_LADDERS, Rival
from reservecli.core.emergence.calendar import chance
from reservecli.core.emergence.diagnostics import ENOUGH_POINTS, Diagnostics
from reservecli.core.emergence.kalman import ENOUGH_RATIOS
from reservecli.errors import listing

Verdict = Literal["suitable", "doubtful", "unsuitable", "undetermined"]
QUESTIONS = (
    "Does emergence depend on the amount emerged so far?",
    "Is it purely proportional, with no constant?",
    "Is it free of calendar effects?",
    "Are the factors stable over time?",
    "Are the errors normal?",
    "Is the variance of the errors constant?",
)
_FAULTS = (
    "emergence is not shown to depend on the amount emerged so far",
    "emergence has a significant constant part",
    "there are calendar effects",
    "the factors drift over time",
)
_ENOUGH_RESIDUALS = 30
_CLEARLY = 0.8
"""A rival is clearly better when its score is below this share of the chain ladder's."""
_THIN = f"No age has {ENOUGH_POINTS} points with movement."


@dataclass(frozen=True)
class Answer:
    yes: bool | None
    evidence: str

    @property
    def word(self) -> str:
        return {True: "yes", False: "no", None: "undetermined"}[self.yes]

    @property
    def digit(self) -> str:
        return {True: "1", False: "0", None: "x"}[self.yes]


def on_terms(terms: Terms, rivals: list[Rival]) -> list[Answer]:
    if not terms.ages:
        return [Answer(None, _THIN)] * 2
    scores = {rival.name: rival.score for rival in rivals if not np.isnan(rival.score)}
    against = ""
    if {"bf", "chain_ladder"} <= set(scores):
        against = (
            f" The chain ladder scores {'worse' if scores['bf'] < scores['chain_ladder'] else 'no worse'} than bf."
        )
    among = f"of the {terms.ages} ages with {ENOUGH_POINTS} or more points."
    return [
        Answer(2 * terms.slopes >= terms.ages, f"The slope is significant at {terms.slopes} {among}{against}"),
        Answer(2 * terms.constants < terms.ages, f"The constant is significant at {terms.constants} {among}"),
    ]


def on_calendar(calendar: Calendar, rivals: list[Rival]) -> Answer:
    if not calendar.tested:
        return Answer(None, "No diagonal has enough cells and scatter to be tested.")
    found = listing(calendar.significant) or "none"
    evidence = f"Of {calendar.tested} diagonals, and allowing for that many tests, these stand out: {found}."
    wins = rivals[0].name == "separation" and rivals[0].score < _CLEARLY * rivals[1].score
    # Its diagonal factors also soak up growth in the book and the noise of the largest age, so a win proves little.
    yes = False if calendar.significant else None if wins else True
    return Answer(yes, evidence + (" The separation model clearly scores best." if wins else ""))


def on_stability(diagnostics: Diagnostics | None, tracks: list[Track], threshold: float) -> Answer:
    if diagnostics is None or np.isnan(diagnostics.runs_z):
        return Answer(None, "No age has enough scatter to look for runs in.")
    evidence = f"Runs of residuals by origin have z = {diagnostics.runs_z:z.2f}; below zero is drift."
    runs = diagnostics.runs_z <= -threshold and diagnostics.used.sum() >= _ENOUGH_RESIDUALS
    gains = [gain for track in tracks if not np.isnan(gain := track.filtered.likelihood_ratio)]
    if not gains:
        return Answer(
            False if runs else None, f"{evidence} The Kalman filter needs {ENOUGH_RATIOS} link ratios at an age."
        )
    # A variance cannot be below zero, which halves the usual chance of a likelihood ratio.
    drifting = sum(chance(np.sqrt(gain)) / 2 * len(gains) <= chance(threshold) for gain in gains)
    return Answer(
        not (runs or drifting), f"{evidence} The Kalman filter finds drift at {drifting} of {len(gains)} ages."
    )


def on_errors(diagnostics: Diagnostics | None, threshold: float) -> list[Answer]:
    if diagnostics is None:
        return [Answer(None, "No age has enough scatter.")] * 2
    count, power = int(diagnostics.used.sum()), diagnostics.best_power
    shape = f"The skewness of {count} residuals is {diagnostics.skewness:z.2f} (z = {diagnostics.skewness_z:z.2f})."
    spread = (
        f"Squared residuals are best fitted by the previous amount to the power {power}; their correlation with it "
        f"has z = {diagnostics.variance_z:z.2f}."
    )
    if count < _ENOUGH_RESIDUALS or np.isnan(diagnostics.skewness):
        return [Answer(None, f"{text} An answer needs {_ENOUGH_RESIDUALS} residuals.") for text in (shape, spread)]
    constant = False if abs(diagnostics.variance_z) >= threshold else True if power == 0 else None
    return [Answer(bool(abs(diagnostics.skewness_z) < threshold), shape), Answer(constant, spread)]


def judge(answers: list[Answer], rivals: list[Rival]) -> tuple[Verdict, str]:
    """Unsuitable takes a failed assumption and a rival that clearly fits better.

    A better score alone counts for nothing: a model with a level for each origin or diagonal often has one on a
    triangle that the chain ladder generated.
    """
    own = [rival for rival in rivals if rival.name in CHAIN_LADDERS]
    if all(np.isnan(rival.reserve) for rival in own):
        return "unsuitable", f"The chain ladder does not suit this triangle: {own[0].note}."
    if answers[0].yes is None:
        return "undetermined", f"There is too little data to say whether the chain ladder suits this triangle. {_THIN}"
    faults = [fault for fault, answer in zip(_FAULTS, answers, strict=False) if answer.yes is False]
    better = [r for r in rivals if r.score < _CLEARLY * own[0].score and not np.isnan(r.reserve)]
    if not faults:
        aside = f" The better score of {better[0].name} is not enough to say otherwise." if better else ""
        return "suitable", f"The chain ladder suits this triangle: no test rejects it.{aside}"
    if faults == [_FAULTS[0]]:
        # Origins of one size hide a real slope, so its absence is held against the chain ladder only by a simple rival.
        better = [rival for rival in better if rival.n_params <= own[0].n_params]
    reasons = [*faults, *(f"{rival.name} fits clearly better" for rival in better[:1])]
    why = ", and ".join(filter(None, [", ".join(reasons[:-1]), reasons[-1]]))
    if better:
        return "unsuitable", f"The chain ladder does not suit this triangle: {why}."
    return "doubtful", f"It is doubtful whether the chain ladder suits this triangle: {why}."
