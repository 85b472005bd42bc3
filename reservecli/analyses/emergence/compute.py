"""Tests one triangle."""

from math import gcd

import numpy as np

from reservecli.analyses.base import Outcome, Task
from reservecli.analyses.common import reserves
from reservecli.analyses.emergence import charts, evidence, tables, verdict
from reservecli.analyses.emergence.models import Rival, add_model_tables, fit_models
from reservecli.analyses.emergence.settings import EmergenceSettings
from reservecli.analyses.estimate import Estimate
from reservecli.core.arrays import Bools, Floats
from reservecli.core.development.run_off import pay_out
from reservecli.core.emergence.cells import Cells, prepare
from reservecli.core.emergence.diagnostics import POWERS, Diagnostics, diagnose
from reservecli.core.finance.cash_flows import CashFlows
from reservecli.core.triangles.triangle import Triangle
from reservecli.errors import SegmentError, listing

_USUAL = "chain_ladder_volume"


def compute(task: Task[EmergenceSettings, Triangle]) -> Outcome:
    settings, triangle, outcome = task.settings, task.data, Outcome()
    cells = prepare(triangle)
    _describe_cells(cells, outcome)
    diagnostics = diagnose(cells)
    power = _variance_power(settings, diagnostics, outcome)
    diagonals = evidence.named_diagonals(cells, settings, outcome)
    tracks = evidence.follow_link_ratios(cells, settings, outcome)
    rivals = fit_models(cells, settings, power, diagonals, evidence.filtered_slopes(cells, settings, tracks), outcome)
    add_model_tables(rivals, cells, outcome)

    answers = [
        *verdict.on_terms(evidence.check_terms(cells, power, settings.threshold, outcome), rivals),
        verdict.on_calendar(evidence.check_diagonals(cells, power, diagonals, settings.threshold, outcome), rivals),
        verdict.on_stability(diagnostics, tracks, settings.threshold),
        *verdict.on_errors(diagnostics, settings.threshold),
    ]
    for number, (question, answer) in enumerate(zip(verdict.QUESTIONS, answers, strict=True), 1):
        outcome.add(tables.QUESTIONS, number=number, question=question, answer=answer.word, evidence=answer.evidence)
    outcome.detail, sentence = verdict.judge(answers, rivals)

    best = next((rival for rival in rivals if not np.isnan(rival.score + rival.reserve)), None)
    name, emergence = _selected(settings, rivals, best, cells, outcome)
    reserve = emergence.sum(axis=1)
    summary = {
        "verdict": outcome.detail,
        "process": "".join(answer.digit for answer in answers),
        "model": name,
        "best_model": best and best.name,
        "best_reserve": best and best.reserve,
    }
    columns, ages = reserves.reserve_columns(triangle, reserve), {"age": triangle.latest_age}
    reserves.add_origins_and_total(outcome, (tables.BY_ORIGIN, tables.TOTALS), triangle, columns, ages, summary)
    found = f"The reserve by {name} is {reserve.sum():,.0f}, with no tail."
    if best and best.name != name:
        found += f" The best score is that of {best.name}, whose reserve is {best.reserve:,.0f}."
    outcome.findings += [found, sentence]
    outcome.estimate = Estimate(
        float(reserve.sum()),
        cash_flows=_cash_flows(cells, emergence),
        triangle=triangle,
        ultimate=triangle.latest + reserve,
    )
    if task.charted:
        outcome.charts += [
            *charts.model_charts(rivals),
            *charts.first_step_chart(cells, power),
            *charts.kalman_chart(cells, tracks),
            *charts.error_charts(cells, diagnostics),
        ]
    return outcome


def _describe_cells(cells: Cells, outcome: Outcome) -> None:
    triangle = cells.triangle

    def name(mask: Bools) -> str:
        return listing(f"{triangle.origins[cells.rows[row]]} at age {cells.ages[at]}" for row, at in np.argwhere(mask))

    if (dropped := ~np.isin(np.arange(len(triangle.origins)), cells.rows)).any():
        outcome.warn(
            f"Origin {triangle.name_origins(dropped)} is zero throughout and has no exposure or comes before any "
            "business, so it is left out of the fits and has no reserve."
        )
    if (holes := np.isnan(cells.cumulative) & ~cells.future).any():
        outcome.warn(f"The increments on either side of a missing amount are left out: {name(holes)}.")
    if (from_zero := cells.scored & (cells.previous == 0) & (cells.increments != 0)).any():
        outcome.warn(f"There is emergence from a zero amount, which no link ratio can fit: {name(from_zero)}.")
    if (negative := triangle.values < 0).any():
        outcome.warn(f"Negative cumulative amount: {triangle.cells(negative)}. It is used as it stands.")
    if (nil := np.isin(np.arange(len(dropped)), cells.rows[cells.future[:, -1]]) & (triangle.latest == 0)).any():
        outcome.warn(
            f"The latest amount is zero for {triangle.name_origins(nil)}, so the chain ladder gives an ultimate of "
            "zero, while the additive models expect the usual emergence. Give exposure to say if there was business."
        )
    if cells.rolled.any():
        outcome.note(
            "Models are fitted to whole periods. Interim amounts are brought forward to the next whole age on the "
            "interpolated chain-ladder pattern, and projected from there."
        )
    if triangle.exposure is not None:
        outcome.assumptions.append(("Exposure", f"Amounts are divided by it in every model but {_USUAL}"))


def _variance_power(settings: EmergenceSettings, diagnostics: Diagnostics | None, outcome: Outcome) -> float:
    if diagnostics:
        best = [power == diagnostics.best_power for power in POWERS]
        outcome.add(tables.VARIANCE, variance_power=POWERS, misfit=diagnostics.misfit, best=best)
    if settings.variance_power != "best":
        return settings.variance_power
    if diagnostics is None:
        outcome.warn("There are too few residuals to choose variance_power, so 0 is used.")
        return 0
    outcome.assumptions.append(("Variance power", f"{diagnostics.best_power}, which fits the residuals best"))
    return diagnostics.best_power


def _selected(
    settings: EmergenceSettings, rivals: list[Rival], best: Rival | None, cells: Cells, outcome: Outcome
) -> tuple[str, Floats]:
    by_name = {rival.name: rival for rival in rivals}
    rival = best if settings.model == "best" else by_name[settings.model or _USUAL]
    if rival is None:
        raise SegmentError("No model has both a score and a reserve, so none is best. Name one as model.")
    if settings.model is None and np.isnan(rival.reserve) and not np.isnan(by_name.get("additive", rival).reserve):
        outcome.warn(f"The reserve is that of the additive model. The chain ladder has none: {rival.note}.")
        rival = by_name["additive"]
    if rival.fit is None or np.isnan(rival.reserve):
        raise SegmentError(f"The model {rival.name} has no reserve: {rival.note}. Choose another as model.")
    return rival.name, rival.fit.emergence(cells)


def _cash_flows(cells: Cells, emergence: Floats) -> CashFlows:
    """Each cell's emergence is spread evenly over the months between the valuation, or the age before, and its own."""
    triangle = cells.triangle
    if triangle.earned_only:
        return pay_out(cells.plain_pattern, triangle, triangle.latest + emergence.sum(axis=1))
    ends = np.maximum(triangle.starts[:, None] + cells.ages - triangle.valuation, 0)
    months = gcd(12, *ends.ravel().tolist())
    last = np.maximum(ends // months, 1)
    first = np.minimum(np.column_stack([np.zeros(len(ends), dtype=int), ends[:, :-1] // months]), last - 1)
    amounts = np.zeros((len(ends), last.max()))
    for row, column in np.argwhere(emergence):
        periods = slice(first[row, column], last[row, column])
        amounts[row, periods] += emergence[row, column] / (periods.stop - periods.start)
    return CashFlows(months, amounts)
