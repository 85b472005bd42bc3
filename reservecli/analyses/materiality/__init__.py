"""The `materiality` command."""

import numpy as np

from reservecli.analyses.base import Analysis, Outcome, Task
from reservecli.analyses.estimate import Estimate, in_common
from reservecli.analyses.materiality import tables, total, volatility
from reservecli.analyses.materiality.alike import other_estimates
from reservecli.analyses.materiality.inputs import Line, load
from reservecli.analyses.materiality.opinion import give_opinion
from reservecli.analyses.materiality.settings import MaterialitySettings
from reservecli.analyses.materiality.subject import Subject
from reservecli.core.materiality.binned import Binned
from reservecli.core.materiality.standards import centred
from reservecli.errors import SegmentError


def compute(task: Task[MaterialitySettings, Line]) -> Outcome:
    line, settings, outcome = task.data, task.data.settings, Outcome()
    found = volatility.estimate_of(task, outcome)
    estimates = other_estimates(line, found, outcome)
    risks = {"total": found.distribution, "parameter": found.parameter_distribution}
    own = {risk: distribution for risk, distribution in risks.items() if distribution}
    whole = {risk: distribution for risk, distribution in own.items() if not isinstance(distribution, Binned)}
    has_mean = line.source is not None or line.centre is not None or settings.mean is not None
    subject = Subject(
        outcome,
        settings,
        line.carried,
        own if has_mean else {},
        {risk: centred(distribution, line.carried) for risk, distribution in whole.items()},
        estimates,
    )
    opinion = give_opinion(
        subject, charted=task.charted, points=() if own else _points(line, found, estimates, has_mean)
    )
    if own or has_mean:
        volatility.add_volatility(outcome, line, found, has_mean=has_mean)
    if settings.link_ratio_tests:
        volatility.add_link_ratio_tests(outcome, settings, found.triangle)
    if line.priors:
        outcome.add(tables.UPDATES, **line.priors)
    outcome.detail = total.Part(line.carried, whole, has_mean, estimates, opinion)
    if has_mean:
        estimate = Estimate(found.reserve, whole.get("total"), whole.get("parameter"), nominal=found.nominal)
        outcome.estimate = in_common(estimate, [found])
    return outcome


def _points(line: Line, found: Estimate, estimates: dict[str, float], has_mean: bool) -> list[float]:
    """The point estimates of a segment that has no distribution."""
    points = [*estimates.values(), *([found.reserve] if has_mean else [])]
    if isinstance(source := line.source, Estimate) and source.ultimate is not None:
        points += [source.reserve + float((one - source.ultimate).sum()) for one in source.indications.values()]
    if len(points := [point for point in points if np.isfinite(point)]) < 2:
        lacks = "There is no distribution" if line.source is None else f"{line.method} gives no distribution"
        raise SegmentError(
            f"{lacks}. Take one `from` mack or bootstrap, with `centre_on` for another mean; or give cv_total; or "
            "give two or more point estimates with `against`."
        )
    return points


ANALYSIS = Analysis(
    title="Materiality and reasonableness",
    settings=MaterialitySettings,
    tables=tables.TABLES,
    load=load,
    compute=compute,
    combine=total.combine,
    example="reservecli materiality sample_data/materiality/paid.csv --carried 160000 --against 150000",
)
