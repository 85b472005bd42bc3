"""How many times each pool's protection covers the losses that it has yet to have."""

from collections.abc import Mapping

import numpy as np

from reservecli.analyses.base import Outcome
from reservecli.analyses.guaranty import report, tables
from reservecli.analyses.guaranty.columns import InsuredPools
from reservecli.analyses.guaranty.pools import Projected
from reservecli.charts import Plot
from reservecli.core.arrays import Floats
from reservecli.core.guaranty.pools import Coverage, future_loss
from reservecli.errors import listing


def add_coverage(outcome: Outcome, rows: InsuredPools, projected: Projected, floors: Mapping[str, float]) -> list[Plot]:
    latest = _losses(outcome, rows, projected, "latest")
    ultimate = _losses(outcome, rows, projected, "ultimate")
    cover = Coverage(future_loss(latest, ultimate, rows.pool_factor), rows.breakeven, rows.outstanding_par)
    ratings = {"rating": [_rating(multiple, floors) for multiple in cover.multiple]} if floors else {}
    outcome.add(
        tables.COVERAGE,
        pool=rows.pool,
        outstanding_par=cover.par,
        pool_factor=rows.pool_factor,
        latest=latest,
        ultimate=ultimate,
        future_loss=cover.future_loss,
        breakeven=cover.breakeven,
        multiple=cover.multiple,
        **ratings,
    )
    outcome.add(
        tables.COVERAGE_TOTALS,
        outstanding_par=cover.par.sum(),
        par_weighted_multiple=cover.par_weighted,
        pooled_multiple=cover.pooled,
    )
    if not cover.at_risk.all():
        outcome.warn(
            f"No more loss is expected on pool {listing(np.array(rows.pool)[~cover.at_risk])}, so it has no multiple "
            "and is left out of those of all pools."
        )
    if not cover.at_risk.any():
        return []
    outcome.findings.append(report.coverage_finding(rows.pool, cover))
    return [report.coverage_chart(rows.pool, cover, floors)]


def _losses(outcome: Outcome, rows: InsuredPools, projected: Projected, column: str) -> Floats:
    """The table's own figure wins over the projection."""
    given = getattr(rows, column)
    of_pools = projected.get(column, {})
    if of_pools and not np.isnan(given).all():
        outcome.assumptions.append((f"Coverage, {column}", "from the coverage table, where it is filled in"))
    return np.where(np.isnan(given), [of_pools.get(pool, np.nan) for pool in rows.pool], given)


def _rating(multiple: float, floors: Mapping[str, float]) -> str | None:
    if np.isnan(multiple):
        return None
    earned = (rating for rating, floor in floors.items() if multiple >= floor * (1 - 1e-12))
    return next(earned, f"below {list(floors)[-1]}")
