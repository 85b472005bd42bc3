"""One segment's comparison, and all of them together."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from reservecli.analyses.base import Computed, Outcome, Settings, Task
from reservecli.core.arrays import Floats, ratio
from reservecli.core.movement import history
from reservecli.core.movement.position import Position
from reservecli.core.movement.split import split
from reservecli.core.triangles.calendar import valuation_name
from reservecli.errors import SegmentError, listing
from reservecli.results import TableSpec, segment_name
from reservecli.study.compare import story, tables


@dataclass(frozen=True)
class Pair:
    old: Position | None
    new: Position | None

    @property
    def presence(self) -> str:
        return "both" if self.old and self.new else "new" if self.new else "dropped"

    @property
    def size(self) -> float:
        return max(float(np.abs(side.ultimate).sum()) for side in (self.old, self.new) if side)


def compute(task: Task[Settings, Pair]) -> Outcome:
    return explain(task.data, charted=task.charted)


def explain(pair: Pair, *, charted: bool = False) -> Outcome:
    outcome = Outcome()
    old, new = pair.old, pair.new
    if old and new:
        _require_same_periods(old, new)
    movement = split(old, new)
    labels = {
        start: origin
        for side in (old, new)
        if side
        for start, origin in zip(side.triangle.starts.tolist(), side.triangle.origins, strict=True)
    }
    origins = [labels[start] for start in movement.starts.tolist()]
    presence = np.where(movement.in_old, np.where(movement.in_new, "both", "dropped"), "new").tolist()
    restated = _add_restated(outcome, old, new, labels) if old and new else 0

    def add(specs: tuple[TableSpec, TableSpec], columns: Mapping[str, Floats], **more: Any) -> None:
        outcome.add(specs[0], origin=origins, presence=presence, **{name: v[:-1] for name, v in columns.items()})
        outcome.add(specs[1], presence=pair.presence, **{name: v[-1] for name, v in columns.items()}, **more)

    figures, ultimate, reserve = (
        {name: np.append(values, values.sum()) for name, values in columns.items()}
        for columns in (movement.figures, movement.ultimate, movement.reserve)
    )
    figures |= {"ultimate": ultimate["new"], "reserve": reserve["new"]}
    shares = {"actual_to_expected": ratio(figures["actual"], figures["expected"])}
    add((tables.BY_ORIGIN, tables.TOTALS), figures | shares, restated_cells=restated)
    re_estimate = sum(movement.ultimate[cause] for cause in ("restated", "experience", "assumptions"))
    parts = {
        "prior_development": np.where(movement.current, 0.0, re_estimate),
        "current_development": np.where(movement.current, re_estimate, 0.0),
        **movement.assumptions,
    }
    parts = {name: np.append(values, values.sum()) for name, values in parts.items()}
    development = parts["prior_development"]
    for specs, columns in ((tables.ULTIMATE, ultimate), (tables.RESERVE, reserve)):
        change, base = columns["new"] - columns["old"], np.abs(columns["old"])
        relative = {"relative_change": ratio(change, base), "relative_development": ratio(development, base)}
        add(specs, {**columns, "change": change, **parts, **relative})

    totals = [{name: float(v[-1]) for name, v in columns.items()} for columns in (figures, ultimate, reserve, parts)]
    outcome.detail = (pair.presence, totals)
    outcome.findings += story.findings(*totals)
    if old and new:
        _remark(outcome, old, new)
        if movement.interpolated.any():
            named = listing(origin for origin, unknown in zip(origins, movement.interpolated, strict=True) if unknown)
            outcome.warn(
                f"The old pattern has no share for the new age of {named}, so the expected amount is interpolated, and "
                "its error shows as experience. Transactions or quarterly valuations, with earned_only, avoid that."
            )
    elif old:
        outcome.warn("It is in the old results only, so its whole reserve is counted under dropped_segments.")
    if charted:
        outcome.charts += [*story.waterfalls(*totals[1:3]), *story.origin_charts(origins, movement)]
    return outcome


def _require_same_periods(old: Position, new: Position) -> None:
    months, now = old.triangle.origin_months, new.triangle.origin_months
    if months != now:
        raise SegmentError(f"Its origin periods were {months} months long and are now {now}. Run both alike.")
    if (old.triangle.starts[0] - new.triangle.starts[0]) % months:
        raise SegmentError("Its origin periods now start in another month, so they do not match. Run both alike.")


def _add_restated(outcome: Outcome, old: Position, new: Position, labels: Mapping[int, Any]) -> int:
    found = {
        "amount": history.restated_amounts(old.triangle, new.triangle),
        "incurred": history.restated_amounts(old.incurred, new.incurred) if old.incurred and new.incurred else None,
        "exposure": history.restated_exposure(old.triangle, new.triangle, old.earned(old.triangle.valuation) == 1),
    }
    named = []
    for item, cells in found.items():
        if cells and len(cells.starts):
            origins = [labels.get(start) for start in cells.starts.tolist()]
            amounts = {"old": cells.old, "new": cells.new, "change": cells.new - cells.old}
            outcome.add(tables.RESTATED, origin=origins, age=cells.ages, item=item, **amounts)
            named += [
                f"{origin}{'' if item == 'amount' else f' {item}'}{'' if np.isnan(age) else f' at age {age:.0f}'}"
                for origin, age in zip(origins, cells.ages, strict=True)
            ]
    if named:
        outcome.warn(f"History was restated: {listing(named)}. The restated table has the amounts.")
    return len(named)


def _remark(outcome: Outcome, old: Position, new: Position) -> None:
    before, after = old.triangle, new.triangle
    kept = np.isin(before.starts, after.starts)
    if not kept.all():
        outcome.warn(f"Origin {before.name_origins(~kept)} is in the old results only: see dropped_origins.")
    late = ~np.isin(after.starts, before.starts) & (after.starts + after.origin_months <= before.valuation)
    if late.any():
        outcome.warn(
            f"Origin {after.name_origins(late)} had ended by {valuation_name(before.valuation)} but is not in the "
            "old results. It is counted under new_origins."
        )
    if before.has_stub and old.earned_only != new.earned_only:
        partial, whole = ("old", "new") if old.earned_only else ("new", "old")
        outcome.warn(
            f"The {whole} results cover all of origin {before.origins[-1]} and the {partial} ones only its accidents "
            "so far (earned_only), so its change is not like for like. Run both alike to explain it."
        )
    if (unseen := kept & np.isnan(history.reread_latest(before, after))).any():
        outcome.note(
            f"The new data lacks the old latest amount of {before.name_origins(unseen)}, so any restatement of it "
            "is counted as emergence."
        )
    if not old.pattern.developed.any() and (old.ultimate != before.latest).any():
        outcome.warn("The old results have no pattern here, so nothing was expected and the change is all assumptions.")
    if not old.components:
        outcome.note("The old method does not say how it responds to new data, so a surprise is not grossed up.")
    if any(part.incurred for part in old.components) and not new.incurred:
        outcome.warn("The new results have no incurred triangle, so the old incurred methods show no experience.")


def combine(overall: Outcome, computed: Computed) -> None:
    details = {key: outcome.detail for key, outcome in computed.outcomes.items()}
    figures, ultimate, reserve, parts = (
        {name: sum(totals[place].get(name, 0.0) for _, totals in details.values()) for name in first}
        for place, first in enumerate(next(iter(details.values()))[1])
    )
    rows = {name: (ultimate.get(name, 0.0), reserve[name]) for name in reserve}
    rows["change"] = (ultimate["new"] - ultimate["old"], reserve["new"] - reserve["old"])
    rows |= {name: (amount, amount) for name, amount in parts.items()}
    amounts = np.array(list(rows.values()))
    relative = ratio(amounts, np.abs(amounts[0]))
    overall.add(
        tables.PORTFOLIO,
        statistic=list(rows),
        ultimate=amounts[:, 0],
        reserve=amounts[:, 1],
        relative_ultimate=relative[:, 0],
        relative_reserve=relative[:, 1],
    )
    if computed.failed:
        names = listing(segment_name(computed.by, key) for key in computed.failed)
        overall.warn(f"The portfolio leaves out {names} at both valuations, so it is not the whole book.")
    if len(details) + len(computed.failed) > 1:
        overall.findings += story.findings(figures, ultimate, reserve, parts)
        overall.charts += story.waterfalls(ultimate, reserve)
        for presence in ("new", "dropped"):
            if keys := [segment_name(computed.by, key) for key, (found, _) in details.items() if found == presence]:
                overall.findings.append(f"{presence.capitalize()} segments: {listing(keys, 12)}.")
