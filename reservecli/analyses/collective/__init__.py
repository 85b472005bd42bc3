"""The `collective` command."""

from dataclasses import replace

import numpy as np

from reservecli.analyses.base import Analysis, Outcome, Task
from reservecli.analyses.collective import report, tables
from reservecli.analyses.collective.calibrate import calibrate
from reservecli.analyses.collective.inputs import Review, load
from reservecli.analyses.collective.settings import CollectiveSettings
from reservecli.analyses.common.portfolio import combine_moments
from reservecli.analyses.estimate import Estimate, OriginReserves
from reservecli.core.arrays import Floats
from reservecli.core.collective.model import Collective, add_risks
from reservecli.core.risk.compound import GridTooLongError
from reservecli.core.risk.distributions import Discrete, from_moments
from reservecli.errors import SegmentError


def compute(task: Task[CollectiveSettings, Review]) -> Outcome:
    settings = task.settings
    review = task.data
    outcome = Outcome()
    model, fixed = calibrate(review, settings, outcome)
    reserve = model.reserve + fixed
    total = float(reserve.sum())
    try:
        risks = add_risks(model, settings.mixing_distribution, float(fixed.sum()))
    except GridTooLongError as error:
        raise SegmentError(f"{error} Check the claim counts, severity_cv and the contagion.") from None
    outcome.warn(*report.doubts_of_the_grid(risks, float(model.reserve.sum())))
    tables.add_reserves(outcome, review, model, reserve)
    tables.add_risks(outcome, risks, total)
    tables.add_quantiles(outcome, risks, settings.levels)
    if settings.amounts:
        tables.add_amounts(outcome, risks, settings.amounts)
    if model.sd:
        outcome.findings += report.findings(risks, total)
    if not task.charted:
        outcome.charts.clear()
    elif model.sd:
        outcome.charts[:0] = report.charts(risks)
    outcome.estimate = _estimate(review, model, reserve, risks.whole)
    return outcome


def _estimate(review: Review, model: Collective, reserve: Floats, distribution: Discrete) -> Estimate:
    total = float(reserve.sum())
    process, parameter = map(np.sqrt, model.variances())
    latest = None if review.paid is None else float(review.paid.sum())
    estimate = Estimate(total, distribution, from_moments(total, float(parameter[-1])), latest=latest)
    source = review.source
    if source is None or review.paid is None:
        return replace(estimate, by_origin=_by_origin(review, reserve))
    ultimate = review.paid + reserve
    unchanged = source.ultimate is not None and np.allclose(ultimate, source.ultimate, rtol=1e-10)
    return replace(
        estimate,
        cash_flows=source.cash_flows if unchanged else None,
        triangle=source.triangle,
        ultimate=ultimate,
        process_se=process[:-1],
        parameter_se=parameter[:-1],
        pattern=source.pattern,
        incurred=source.incurred,
        indications=source.indications,
        components=source.components if unchanged else (),
    )


def _by_origin(review: Review, reserve: Floats) -> OriginReserves | None:
    """A fiscal year does not say in which month it starts, so it has no age."""
    if any(period.fiscal for period in review.periods):
        return None
    starts = np.array([period.start for period in review.periods])
    last_end = max(period.start + period.months for period in review.periods)
    return OriginReserves(review.methods.origins, starts, reserve, None, last_end)


ANALYSIS = Analysis(
    title="Collective risk model",
    settings=CollectiveSettings,
    tables=tables.ALL,
    load=load,
    compute=compute,
    combine=combine_moments,
    example=(
        "reservecli collective sample_data/collective/indications.csv --counts sample_data/collective/counts.csv "
        "--severity-cv 1.4774"
    ),
    data_key="indications",
)
