"""Ratios by origin and age that show whether claims are being paid, reserved and closed as they used to be."""

from collections.abc import Mapping

import numpy as np

from reservecli.core.arrays import Floats, ratio


def diagnose(cells: Mapping[str, Floats], exposure: Floats | None) -> dict[str, Floats]:
    """Those that the triangles in `cells`, all origins by the same ages, allow. NaN where a divisor is not positive.

    paid_to_incurred = paid / incurred
    paid_loss_ratio = paid / exposure, and incurred_loss_ratio likewise
    closure_rate = closed_counts / reported_counts
    average_case_reserve = (incurred - paid) / (reported_counts - closed_counts)
    """
    paid, incurred = cells["paid"], cells.get("incurred")
    ratios = {}
    if incurred is not None:
        ratios["paid_to_incurred"] = _per(paid, incurred)
    if exposure is not None:
        ratios["paid_loss_ratio"] = _per(paid, exposure[:, None])
        if incurred is not None:
            ratios["incurred_loss_ratio"] = _per(incurred, exposure[:, None])
    if "reported_counts" in cells and "closed_counts" in cells:
        reported, closed = cells["reported_counts"], cells["closed_counts"]
        ratios["closure_rate"] = _per(closed, reported)
        if incurred is not None:
            ratios["average_case_reserve"] = _per(incurred - paid, reported - closed)
    return ratios


def _per(amount: Floats, base: Floats) -> Floats:
    return ratio(amount, np.maximum(base, 0))
