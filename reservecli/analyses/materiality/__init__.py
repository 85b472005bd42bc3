"""The `materiality` command."""

import numpy as np

from reservecli.analyses.base import Analysis, Outcome, Task
from reservecli.analyses.estimate import Estimate, in_common
from reservecli.analyses.materiality import tables, total, volatility
from reservecli.analyses.materiality.alike import other_estimates
from reservecli.analyses.materiality.inputs import OF_THE_TOTAL, Line, load
from reservecli.analyses.materiality.opinion import give_opinion
from reservecli.analyses.materiality.settings import MaterialitySettings
from reservecli.analyses.materiality.subject import Subject
from reservecli.core.materiality.binned import Binned
from reservecli.core.materiality.reasonableness import rounding_allowance
from reservecli.core.materiality.standards import centred
from reservecli.errors import SegmentError, listing


def compute(task: Task[MaterialitySettings, Line]) -> Outcome:
    line = task.data
    settings = line.settings
    outcome = Outcome()
    estimate = volatility.estimate_of(task, outcome)
    others = other_estimates(line, estimate, outcome)
    risks = {"total": estimate.distribution, "parameter": estimate.parameter_distribution}
    own = {risk: distribution for risk, distribution in risks.items() if distribution}
    whole = {risk: distribution for risk, distribution in own.items() if not isinstance(distribution, Binned)}
    opinion = None
    if line.carried is None:
        idle = settings.changed(*OF_THE_TOTAL)
        if idle:
            outcome.warn(f"{listing(idle)} has no effect on a segment that has no carried reserve of its own.")
    else:
        about_carried = {risk: centred(one, line.carried) for risk, one in whole.items()} if line.carried else {}
        about_mean = own if line.has_mean else {}
        rounding = rounding_allowance(line.carried)
        subject = Subject(outcome, settings, line.carried, about_mean, about_carried, others, rounding)
        opinion = give_opinion(subject, charted=task.charted, points=() if own else _points(line, estimate, others))
    if own or line.has_mean:
        volatility.add_volatility(outcome, line, estimate)
    if settings.link_ratio_tests:
        volatility.add_link_ratio_tests(outcome, settings, estimate.triangle)
    if line.priors:
        outcome.add(tables.UPDATES, **line.priors)
    outcome.detail = total.Part(line.carried, whole, line.has_mean, others, opinion)
    if line.has_mean:
        handed = Estimate(estimate.reserve, whole.get("total"), whole.get("parameter"), nominal=estimate.nominal)
        outcome.estimate = in_common(handed, [estimate])
    return outcome


def _points(line: Line, estimate: Estimate, others: dict[str, float]) -> list[float]:
    """The point estimates of a segment that has no distribution."""
    points = list(others.values())
    if line.has_mean:
        points.append(estimate.reserve)
    if isinstance(source := line.source, Estimate) and source.ultimate is not None:
        points += [source.reserve + float((one - source.ultimate).sum()) for one in source.indications.values()]
    if len(points := [point for point in points if np.isfinite(point)]) < 2:
        lacks = "There is no distribution" if line.source is None else f"{line.method} gives no distribution"
        raise SegmentError(
            f"{lacks}. Take one `from` mack or bootstrap, with `centre_on` for another mean; or give cv; or "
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
