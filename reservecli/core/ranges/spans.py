"""Ranges by origin from a percentage, or from several methods (McClenahan 2003)."""

from dataclasses import dataclass

import numpy as np

from reservecli.core.arrays import Bools, Floats, Ints


def percent_span(best: Floats, percent: Floats | float) -> tuple[Floats, Floats]:
    """best - percent |best| and best + percent |best|, which are in order for a negative reserve too."""
    return best - percent * np.abs(best), best + percent * np.abs(best)


@dataclass(frozen=True)
class Span:
    """By origin."""

    low: Floats
    best: Floats
    high: Floats
    lowest: Ints
    highest: Ints
    """The positions of the methods at the ends."""
    widened: Bools
    """Where the selection lies outside all the methods by more than rounding."""


def span_of_methods(reserves: Floats, selected: Floats, latest: Floats | None = None) -> Span:
    """low = min(methods, best) and high = max(methods, best). `reserves` is methods by origins, with NaN for none.

    The best estimate is `selected`, or where that is NaN the mean of the methods. Reserves that were measured from
    `latest` carry its rounding.
    """
    low = np.nanmin(reserves, axis=0)
    high = np.nanmax(reserves, axis=0)
    best = np.where(np.isnan(selected), np.nanmean(reserves, axis=0), selected)
    size = np.abs(best) if latest is None else np.abs(best) + np.abs(latest)
    return Span(
        low=np.minimum(low, best),
        best=best,
        high=np.maximum(high, best),
        lowest=np.nanargmin(reserves, axis=0),
        highest=np.nanargmax(reserves, axis=0),
        widened=np.maximum(low - best, best - high) > 1e-9 * size,
    )
