"""Claims' amounts to date, cut at a cap."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reservecli.core.arrays import Floats, Ints
from reservecli.core.triangles.triangle import Triangle


def capped(paid: Floats, incurred: Floats, cap: float, events: Ints | None = None) -> tuple[Floats, Floats]:
    """Each claim's paid and incurred up to the cap: min(X, cap), where it is alone in its event.

    `events` numbers each claim's event from 0. With P and I an event's totals, a claim with paid p and incurred i has
    p' = p min(P, cap) / P, and i' = p' + (i - p) (min(I, cap) - min(P, cap)) / (I - P).
    """
    own_paid, own_incurred = np.minimum(paid, cap), np.minimum(incurred, cap)
    if events is None or not len(events):
        return own_paid, own_incurred
    event_paid, event_incurred = np.bincount(events, paid), np.bincount(events, incurred)
    within = np.maximum(event_paid, event_incurred) <= cap
    event_case = event_incurred - event_paid
    case_below = np.minimum(event_incurred, cap) - np.minimum(event_paid, cap)
    paid_share = cap / np.maximum(event_paid, cap)
    case_share = np.divide(case_below, event_case, out=np.zeros(len(event_case)), where=event_case != 0)
    shared_paid = paid * paid_share[events]
    shared_incurred = np.where(within[events], incurred, shared_paid + (incurred - paid) * case_share[events])
    alone = (np.bincount(events) == 1)[events]
    return np.where(alone, own_paid, shared_paid), np.where(alone, own_incurred, shared_incurred)


def stack_layers(layers: Sequence[Triangle]) -> Triangle:
    """The triangle of whole claims. The layers of a segment have the same cells and share one exposure."""
    finer = [layer.finer for layer in layers if layer.finer]
    return replace(
        layers[0],
        values=np.sum([layer.values for layer in layers], axis=0),
        finer=stack_layers(finer) if len(finer) == len(layers) else None,
        prior_pattern=None,
    )
