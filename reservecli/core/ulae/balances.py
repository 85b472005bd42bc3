"""Loss balances from whichever of them are known. NaN is unknown."""

from dataclasses import dataclass

import numpy as np

from reservecli.core.arrays import Floats


def first_known(*values: float | None) -> float:
    return next((float(value) for value in values if value is not None and not np.isnan(value)), np.nan)


@dataclass(frozen=True)
class LossBalances:
    case_reserve: float
    ibnr: float
    unpaid: float


def loss_balances(
    ultimate: float, paid: float, reported: float, case_reserve: float | None, ibnr: float | None
) -> LossBalances:
    """Ultimate = paid + case + IBNR, and reported = paid + case. A balance that is given wins."""
    ibnr = first_known(ibnr, ultimate - reported)
    case_reserve = first_known(case_reserve, reported - paid, ultimate - ibnr - paid)
    ibnr = first_known(ibnr, ultimate - paid - case_reserve)
    return LossBalances(case_reserve, ibnr, first_known(case_reserve + ibnr, ultimate - paid))


def ultimate_on_reported(origin_ultimate: Floats, opening_pure_ibnr: Floats, closing_pure_ibnr: Floats) -> Floats:
    """The paper's R = A + pure IBNR at the start of the year - pure IBNR at its end."""
    return origin_ultimate + opening_pure_ibnr - closing_pure_ibnr
