"""The layers of `data.layers`, and the part of a claim that is in each."""

from dataclasses import dataclass
from math import inf
from typing import Literal

from reservecli.core.arrays import Floats
from reservecli.inputs.settings import DataSettings


@dataclass(frozen=True)
class Layer:
    name: str
    kind: Literal["where", "base", "higher"]
    floor: float = 0.0
    cap: float = inf


@dataclass(frozen=True, eq=False)
class Band:
    """Where a layer begins and ends on each claim. It holds the top less the floor."""

    paid_floor: Floats
    paid_top: Floats
    incurred_floor: Floats
    incurred_top: Floats

    @property
    def paid(self) -> Floats:
        return self.paid_top - self.paid_floor

    @property
    def incurred(self) -> Floats:
        return self.incurred_top - self.incurred_floor


def layers_of(data: DataSettings) -> tuple[Layer, ...]:
    """The `where` layers as they are written, and then the others from the bottom up."""
    whole = [name for name, layer in data.layers.items() if layer != "rest" and layer.where]
    caps = {name: inf if layer == "rest" else layer.cap or inf for name, layer in data.layers.items()}
    layers = [Layer(name, "where") for name in whole]
    floor = 0.0
    for name in sorted((name for name in caps if name not in whole), key=caps.__getitem__):
        layers.append(Layer(name, "higher" if floor else "base", floor, caps[name]))
        floor = caps[name]
    return tuple(layers)


def event_column(data: DataSettings) -> str | None:
    """That of `per`, which every cap shares."""
    return next((layer.per for layer in data.layers.values() if layer != "rest" and layer.per), None)
