"""The default methods of the layers other than the base, which have too few claims for patterns of their own."""

from dataclasses import replace

import numpy as np

from reservecli.analyses.ultimates import tables
from reservecli.analyses.ultimates.layer_inputs import ThinLayer
from reservecli.analyses.ultimates.selection import Selected
from reservecli.analyses.ultimates.settings import BASE_PATTERN, LOAD
from reservecli.analyses.ultimates.workings import Indication, Workings
from reservecli.core.arrays import Floats, exceeds, ratio
from reservecli.core.development.interpolation import adapted
from reservecli.core.development.link_ratios import Selection, select_link_ratios
from reservecli.core.development.pattern import Pattern
from reservecli.core.movement.component import Component
from reservecli.core.ultimates.load import Load, fit_load, loaded_ultimate
from reservecli.errors import SegmentError

Base = tuple[Workings, Selected]
"""The base layer of the same segment, with its selection."""


def indicate_from_base(work: Workings, thin: ThinLayer, base: Base | None) -> None:
    """`base` is None where the base layer has no business."""
    patterns = base[0].projections if base else {}
    if "paid" in patterns:
        work.projections["paid"] = replace(patterns["paid"], triangle=work.paid)
        work.outcome.assumptions.append(("Paid pattern", f"that of {thin.base_name}, unless the selection fits one"))
    with work.attempt(thin.method):
        if thin.method == BASE_PATTERN:
            _on_base_pattern(work, thin, base)
        elif base:
            _load(work, thin, *base)
        else:
            raise SegmentError(f"The layer {thin.base_name} has no ultimate to load.")


def _on_base_pattern(work: Workings, thin: ThinLayer, base: Base | None) -> None:
    incurred = work.triangle("incurred")
    lacking = f"The layer {thin.base_name} has no incurred pattern to lend."
    if base is None or "incurred" not in base[0].projections:
        nothing = np.where(incurred.latest == 0, 0.0, np.nan)
        work.indications[BASE_PATTERN] = Indication(nothing, [])
    else:
        borrowed = replace(base[0].projections["incurred"], triangle=incurred)
        work.projections["incurred"] = borrowed
        work.indications[BASE_PATTERN] = Indication(borrowed.ultimate, [Component(borrowed.pattern, incurred=True)])
    work.reasons[BASE_PATTERN] = lacking


def _load(work: Workings, thin: ThinLayer, base: Workings, selected: Selected) -> None:
    incurred, base_ultimate = work.triangle("incurred"), selected.ultimate
    base_incurred = base.projections.get("incurred")
    guide = base_incurred.pattern if base_incurred else None
    load = _fit(work, base, base_ultimate)
    emerged = load.emerged(guide, incurred)
    own = replace(emerged, developed=emerged.developed / load.total) if load.total > 0 else None
    pattern = adapted(thin.held_pattern, incurred) if thin.held_pattern else own or guide

    given = work.settings.load
    ratios = np.full(len(base_ultimate), max(load.total, 0.0) if given is None else given)
    held = np.zeros(len(ratios), dtype=bool) if thin.held_loads is None else ~np.isnan(thin.held_loads)
    if thin.held_loads is not None:
        ratios[held] = thin.held_loads[held]
    if pattern is None and (given is not None or held.any()):
        raise SegmentError(f"Neither this layer nor {thin.base_name} has an incurred pattern for the load to follow.")
    to_come = load.total - emerged.at(incurred.latest_age) / incurred.earned
    if pattern:
        # Where the steps add up to nothing or less there is no share developed, and they stand as they are.
        on_pattern = held | (given is not None or load.total > 0)
        to_come = np.where(on_pattern, ratios * (1 - pattern.at(incurred.latest_age) / incurred.earned), to_come)
    ultimate = loaded_ultimate(work.paid.latest, incurred.latest, base_ultimate, to_come)

    expected = ratios * base_ultimate
    components = [Component(pattern, prior=expected, incurred=True)] if pattern else []
    exposure = incurred.exposure
    work.indications[LOAD] = Indication(ultimate, components, None if exposure is None else ratio(expected, exposure))
    work.reasons[LOAD] = f"The layer {thin.base_name} has no ultimate to load."
    _report(work, load, pattern, base_ultimate, ratios, to_come)
    source = "from its own claims" if given is None else "as given"
    work.outcome.assumptions.append(("Load", f"{ratios[-1]:.1%} of the ultimate of {thin.base_name}, {source}"))
    if held.any():
        work.outcome.assumptions.append(("Load", f"held from the prior for origin {incurred.name_origins(held)}"))
    if given is None and not ratios.any():
        work.outcome.note(
            "Its own claims give this layer no load above zero. Set ultimates.load if large claims are expected."
        )


def _fit(work: Workings, base: Workings, base_ultimate: Floats) -> Load:
    base_incurred = base.triangle("incurred")
    has_claims = np.nan_to_num(base_incurred.values).any()
    ages = select_link_ratios(base_incurred, Selection()).ages if has_claims else base_incurred.ages
    return fit_load(work.triangle("incurred"), base_ultimate, ages)


def _report(
    work: Workings,
    load: Load,
    pattern: Pattern | None,
    base_ultimate: Floats,
    ratios: Floats,
    to_come: Floats,
) -> None:
    incurred = work.triangle("incurred")
    developed = pattern.at(incurred.latest_age) / incurred.earned if pattern else np.nan
    work.outcome.add(
        tables.LOAD_STEPS, age=load.ages, incurred=load.increments, base_ultimate=load.base, load=load.steps
    )
    work.outcome.add(
        tables.LOADS,
        origin=incurred.origins,
        base_ultimate=base_ultimate,
        load=ratios,
        developed=developed,
        load_to_come=to_come,
        ibnr=work.ultimate(LOAD) - incurred.latest,
    )


def add_layer_cautions(work: Workings, thin: ThinLayer, selected: Selected) -> None:
    if thin.method != BASE_PATTERN:
        return
    incurred = work.triangle("incurred")
    ultimate = work.ultimate(BASE_PATTERN)
    developing = exceeds(ultimate, incurred.latest) | exceeds(incurred.latest, ultimate)
    if (guessed := developing & (selected.share(BASE_PATTERN) > 0)).any():
        work.outcome.warn(
            f"Origin {incurred.name_origins(guessed)} is developed on the incurred pattern of {thin.base_name}, which "
            "an event may be far from following. Give an estimate of the event in overrides, under segments with "
            f"where: {{layer: {thin.name}}}."
        )
