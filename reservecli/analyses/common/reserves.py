"""The tables that every reserving method shares."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from reservecli.analyses.base import Outcome
from reservecli.core.arrays import Floats, ratio
from reservecli.core.finance.cash_flows import CashFlows
from reservecli.core.risk.distributions import Distribution, Normal, Sample, from_moments
from reservecli.core.triangles.calendar import valuation_label
from reservecli.core.triangles.triangle import Triangle
from reservecli.parts import InChapter
from reservecli.results import AMOUNT, INTEGER, LABEL, PERCENT, TEXT, TableSpec

RESERVE = {"latest": AMOUNT, "ultimate": AMOUNT, "reserve": AMOUNT}
ERRORS = {
    "process_se": AMOUNT,
    "parameter_se": AMOUNT,
    "total_se": AMOUNT,
    "cv": PERCENT.blank_where("the amount that it is measured against is zero"),
}

TOTALS = TableSpec("totals", "Totals", {**RESERVE, **ERRORS}, terminal=[*RESERVE, "total_se", "cv"])
BY_ORIGIN = TableSpec(
    "by_origin",
    "By origin",
    {"origin": LABEL, "age": INTEGER, "developed": PERCENT, **RESERVE, **ERRORS},
    terminal=["origin", "latest", "developed", "ultimate", "reserve", "total_se", "cv"],
    chapter=InChapter("selection", ["origin", "age", "latest", "developed", "ultimate", "reserve", "total_se", "cv"]),
)
QUANTILES = TableSpec(
    "quantiles",
    "Quantiles of the reserve",
    {"level": PERCENT, "reserve": AMOUNT, "tvar": AMOUNT},
    chapter=InChapter("range", ["level", "reserve", "tvar"]),
)
SIMULATED_QUANTILES = QUANTILES.with_columns(reserve_simulation_se=AMOUNT, tvar_simulation_se=AMOUNT)
CASH_FLOWS = TableSpec(
    "cash_flows", "Expected emergence by calendar period", {"period": INTEGER, "period_end": TEXT, "amount": AMOUNT}
)


def error_columns(mean: ArrayLike, process_se: ArrayLike, parameter_se: ArrayLike) -> dict[str, Floats]:
    total_se = np.hypot(process_se, parameter_se)
    return {
        "process_se": np.asarray(process_se),
        "parameter_se": np.asarray(parameter_se),
        "total_se": total_se,
        "cv": ratio(total_se, np.abs(mean)),
    }


def reserve_columns(triangle: Triangle, reserve: Floats) -> dict[str, Floats]:
    """By origin, with the total as one more entry at the end, ready for `add_origins_and_total`."""
    latest, reserve = np.append(triangle.latest, triangle.latest.sum()), np.append(reserve, reserve.sum())
    return {"latest": latest, "ultimate": latest + reserve, "reserve": reserve}


def add_origins_and_total(
    outcome: Outcome,
    tables: tuple[TableSpec, TableSpec],
    triangle: Triangle,
    columns: dict[str, Floats],
    origins_only: dict[str, Any] | None = None,
    total_only: dict[str, Any] | None = None,
) -> None:
    """Split columns whose last entry is the total between a table by origin and a table of totals."""
    by_origin = {name: values[:-1] for name, values in columns.items()}
    outcome.add(tables[0], origin=triangle.origins, **by_origin, **origins_only or {})
    outcome.add(tables[1], **{name: values[-1] for name, values in columns.items()}, **total_only or {})


def assumed_distribution(mean: float, sd: float, outcome: Outcome | None = None) -> Distribution | None:
    """The distribution that a method with moments only is given: a lognormal, where there can be one."""
    if not np.isfinite(sd):
        return None
    distribution = from_moments(float(mean), float(sd))
    if outcome and isinstance(distribution, Normal):
        outcome.warn("The reserve is not positive, so its quantiles come from a normal distribution, not a lognormal.")
    return distribution


def warn_if_vague(outcome: Outcome, triangle: Triangle, reserve: float, total_se: float) -> None:
    """For a standard error that is too large, or too small, to be taken at its word."""
    if total_se > max(abs(reserve), np.abs(triangle.latest).sum()):
        outcome.warn(
            "The standard error exceeds both the reserve and all the amounts to date, so the data says little about "
            "this reserve. Combine this segment with others, or use a method built on exposure."
        )
    elif reserve and total_se <= 1e-9 * abs(reserve):
        outcome.warn(
            "The standard error is zero because the data shows no scatter, not because the reserve is certain."
        )


def quantile_columns(distribution: Distribution | None, levels: list[float]) -> dict[str, Any]:
    """The columns of `QUANTILES`, or of `SIMULATED_QUANTILES` for a sample."""
    if distribution is None:
        return {"level": levels, "reserve": None, "tvar": None}
    columns = {"level": levels, "reserve": distribution.quantile(levels), "tvar": distribution.tvar(levels)}
    if isinstance(distribution, Sample):
        columns["reserve_simulation_se"], columns["tvar_simulation_se"] = distribution.simulation_error(levels)
    return columns


def cash_flow_columns(flows: CashFlows, valuation: int) -> dict[str, Any]:
    periods = range(1, flows.amounts.shape[1] + 1)
    ends = [valuation_label(valuation + period * flows.period_months) for period in periods]
    return {"period": periods, "period_end": ends, "amount": flows.total}
