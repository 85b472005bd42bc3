"""Estimates of each accident year at successive year ends, as financial statements disclose them."""

from dataclasses import dataclass

import numpy as np

from reservecli.core.arrays import Bools, Floats

COLUMNS = ("paid", "case_reserve", "ibnr", "ultimate", "one_year", "two_year")


@dataclass(frozen=True, eq=False)
class History:
    """Accident years by year ends, both consecutive and ending with the same year. NaN is unknown."""

    paid: Floats
    case_reserve: Floats
    ibnr: Floats
    dropped: Bools
    """Where the accident year is older than any that the year end's figures cover."""


def development_table(history: History) -> Floats:
    """`COLUMNS` by origins by year ends. There is an origin for each year end, after one for all older years.

    The older years' paid counts from the first year end, and their ultimate is that plus their reserve. One-year and
    two-year development are the ultimate less that of one and two year ends before, so positive is adverse.
    """
    years = history.paid.shape[1]
    older = len(history.paid) - years
    gone = history.dropped[:older]
    older_paid = _held(history.paid[:older], gone).sum(axis=0)
    older_figures = (
        np.append(0.0, older_paid[1:] - older_paid[0]),
        np.where(gone, 0.0, history.case_reserve[:older]).sum(axis=0),
        np.where(gone, 0.0, history.ibnr[:older]).sum(axis=0),
    )
    known = np.triu(~history.dropped[older:])
    paid, case_reserve, ibnr = (
        np.vstack([first, np.where(known, figures[older:], np.nan)])
        for first, figures in zip(older_figures, (history.paid, history.case_reserve, history.ibnr), strict=True)
    )
    ultimate = paid + case_reserve + ibnr
    return np.array([paid, case_reserve, ibnr, ultimate, _change(ultimate, 1), _change(ultimate, 2)])


def _held(paid: Floats, dropped: Bools) -> Floats:
    """An accident year pays nothing while it is out of the figures, so its leaving is no negative payment."""
    first = paid[np.arange(len(paid)), dropped.argmin(axis=1)]
    before = np.where(dropped.all(axis=1), 0.0, first)
    held = paid.copy()
    for year in range(paid.shape[1]):
        held[:, year] = before = np.where(dropped[:, year], before, paid[:, year])
    return held


def _change(ultimate: Floats, years: int) -> Floats:
    change = np.full(ultimate.shape, np.nan)
    change[:, years:] = ultimate[:, years:] - ultimate[:, :-years]
    return change
