"""One segment's work in progress: its projections, and what each method indicates."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from reservecli.analyses.base import Outcome
from reservecli.analyses.common.development import span_assumptions
from reservecli.analyses.common.stub import mention_interpolation
from reservecli.analyses.ultimates.loading import Inputs
from reservecli.analyses.ultimates.settings import Developed, UltimatesSettings
from reservecli.core.arrays import Floats
from reservecli.core.development.chain_ladder import fit_chain_ladder, without_unprecedented_stub
from reservecli.core.movement.component import Component
from reservecli.core.triangles.triangle import Triangle
from reservecli.core.ultimates.exposure import CapeCod
from reservecli.core.ultimates.projection import Projection
from reservecli.errors import SegmentError, listing


@dataclass(frozen=True)
class Indication:
    ultimate: Floats
    """NaN for an origin that the method has no answer for."""
    components: Sequence[Component]
    loss_ratio: Floats | None = None
    """What a method built on exposure expected."""


@dataclass
class Workings:
    settings: UltimatesSettings
    inputs: Inputs
    outcome: Outcome = field(default_factory=Outcome)
    projections: dict[str, Projection] = field(default_factory=dict)
    indications: dict[str, Indication] = field(default_factory=dict)
    exposure: Floats | None = None
    """NaN where it cannot be used."""
    cape_cod: dict[str, CapeCod] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    """Why a method has no figure, for some origins or for all."""

    @property
    def paid(self) -> Triangle:
        return self.inputs.triangles["paid"]

    @property
    def incurred(self) -> Triangle | None:
        return self.inputs.triangles.get("incurred")

    @property
    def years_back(self) -> Floats:
        return np.asarray((self.paid.starts[-1] - self.paid.starts) / 12)

    @property
    def developed(self) -> Floats:
        found = self.projections.get("paid")
        return found.developed if found else np.full(len(self.paid.origins), np.nan)

    def ultimate(self, method: str) -> Floats:
        found = self.indications.get(method)
        return found.ultimate if found else np.full(len(self.paid.origins), np.nan)

    def triangle(self, name: str) -> Triangle:
        if name not in self.inputs.triangles:
            raise SegmentError(f"There is no {name} triangle.")
        return self.inputs.triangles[name]

    def projection(self, name: str) -> Projection:
        if name not in self.projections:
            raise SegmentError(f"There is no {name} pattern.")
        return self.projections[name]

    @contextmanager
    def attempt(self, *methods: str, grave: bool = False) -> Iterator[None]:
        """A method that fails costs the segment nothing, unless the selection turns out to need it."""
        try:
            yield
        except SegmentError as error:
            self.reasons |= dict.fromkeys(methods, str(error))
            say = self.outcome.warn if grave else self.outcome.note
            say(f"No figure from {listing(methods)}. {error}")

    def develop(self, name: Developed, triangle: Triangle, tail: float = 1.0, label: str = "") -> Projection:
        """Find a triangle's pattern. `label` names it in results, if not `name`."""
        development, label = self.settings.development_of(name, tail), label or name
        warnings: list[str] = []
        notes: list[str] = []
        if name in self.inputs.held.patterns:
            found = Projection.supplied(triangle, self.inputs.held.patterns[name])
            self.outcome.assumptions.append((f"{name.replace('_', ' ').capitalize()} pattern", "held from the prior"))
        elif name in self.inputs.supplied:
            found = Projection.supplied(triangle, self.inputs.supplied[name])
            warnings = _beyond_the_pattern(found)
            chosen = self.settings.development.changed("selected", "tail") if name == "paid" else []
            if chosen or name in self.settings.development_for:
                warnings.append("The selection of factors does not apply, since `patterns` supplies them.")
        else:
            basis = triangle
            if group := self.inputs.groups.get(name):
                basis = replace(group, earned_only=triangle.earned_only, prior_pattern=triangle.prior_pattern)
            selection = development.selection()
            if basis.latest_age[-1] not in selection.selected:
                basis = without_unprecedented_stub(basis)
            try:
                fit = fit_chain_ladder(basis, selection)
            except SegmentError as error:
                raise SegmentError(_about(name, label, str(error))) from None
            found, notes = Projection.fitted(triangle, fit), fit.notes
            warnings = fit.warnings if found.own else fit.selection_warnings
            if name == "severity":
                warnings = [text for text in warnings if text not in fit.doubts_of_ages]
            self.outcome.assumptions += span_assumptions(fit, label.replace("_", " "))
        if name == "paid":
            mention_interpolation(self.outcome, triangle, found.pattern)
        if not found.own and (nil := (triangle.latest == 0) & (found.developed < 1)).any():
            warnings.append(f"The latest amount is zero for {triangle.name_origins(nil)}, and so is the chain ladder.")
        for say, texts in ((self.outcome.warn, warnings), (self.outcome.note, notes)):
            said = {text for _, text in self.outcome.messages}
            say(*(_about(name, label, text) for text in texts if text not in said))
        self.projections[label] = found
        return found


def _about(name: str, label: str, text: str) -> str:
    """The chain ladder's messages name the keys of `development`, which for factors are the paid triangle's."""
    if name == "paid":
        return text
    for key in ("selected", "tail"):
        text = text.replace(f"development.{key}", f"development_for.{name}.{key}")
    return f"In the {label.replace('_', ' ')} triangle: {text[0].lower()}{text[1:]}"


def _beyond_the_pattern(found: Projection) -> list[str]:
    age, ages = found.triangle.latest_age, found.ages
    outside = (age < ages[0]) | ((age > ages[-1]) & (found.factors[-1] != 1))
    if not outside.any():
        return []
    return [
        f"The supplied pattern runs from age {ages[0]} to {ages[-1]}, and is extrapolated for origin "
        f"{found.triangle.name_origins(outside)}."
    ]
