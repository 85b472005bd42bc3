"""The `ranges` command."""

from dataclasses import replace

from reservecli.analyses.base import Analysis, Outcome, Task
from reservecli.analyses.estimate import Estimate
from reservecli.analyses.ranges import link_ratios, tables, total
from reservecli.analyses.ranges.cells import Cells
from reservecli.analyses.ranges.inputs import Line, Triangles, load
from reservecli.analyses.ranges.report import Ranged, range_charts, range_columns, report
from reservecli.analyses.ranges.settings import APPLIES_TO, RangesSettings
from reservecli.core.ranges.aggregation import Range, aggregate
from reservecli.core.risk.correlation import equal_correlation
from reservecli.errors import listing


def compute(task: Task[RangesSettings, Line]) -> Outcome:
    settings, line, outcome = task.settings, task.data, Outcome()
    if unused := [name for name in settings.changed(*APPLIES_TO) if line.method not in APPLIES_TO[name]]:
        outcome.warn(f"{listing(unused)} has no effect with method: {line.method}.")
    cells, found = _find_range(task, outcome)
    outcome.warn(*cells.warnings)
    if line.carried is None and settings.carried is not None:
        outcome.warn("No carried reserve is given for it, so none is tested. Add its row to `carried`.")

    amounts = {} if cells.latest is None else {"latest": cells.latest, "ultimate": cells.latest + cells.best}
    if cells.origins:
        by_origin = range_columns(cells.low, cells.best, cells.high)
        outcome.add(tables.BY_ORIGIN, origin=cells.origins, **amounts, **by_origin, **cells.extremes)
    sums = {"sum_low": float(cells.low.sum()), "sum_high": float(cells.high.sum())}
    totals = {name: values.sum() for name, values in amounts.items()}
    shown = report(outcome, settings, found, (tables.TOTALS, tables.CARRIED), method=line.method, **sums, **totals)
    if task.charted:
        origins = [str(origin) for origin in cells.origins or ()]
        outcome.charts += range_charts(found, shown, origins, "origin", cells.low, cells.best, cells.high)

    outcome.detail = total.Part(replace(found, level=None), sums["sum_low"], sums["sum_high"], cells.methods)
    # All combinations of past link ratios make a distribution of estimates, which is parameter risk.
    outcome.estimate = Estimate(found.range.best, parameter_distribution=found.distribution)
    if isinstance(line.source, Triangles):
        outcome.estimate = replace(outcome.estimate, triangle=line.source.base, ultimate=amounts["ultimate"])
    return outcome


def _find_range(task: Task[RangesSettings, Line], outcome: Outcome) -> tuple[Cells, Ranged]:
    settings, line = task.settings, task.data
    if isinstance(line.source, Cells):
        cells = line.source
    elif line.method == "convolution":
        cells, enclosed, summary = link_ratios.convolution(task, line.source, outcome)
        low, high = enclosed.quantile([settings.low, settings.high])[0].tolist()
        whole = Range(low, float(cells.best.sum()), high)
        return cells, Ranged(whole, line.carried, line.basis, summary, lambda amount: float(enclosed.cdf(amount)[0]))
    elif line.method == "high_low":
        cells = link_ratios.high_low(task, line.source, outcome)
    else:
        cells = link_ratios.percent_of_chain_ladder(task, line.source, outcome)
    # One percentage, or one set of factors, moves all the origins together.
    together = line.method in ("percent", "high_low") and not settings.origin_correlation
    rule = settings.aggregation or ("sum" if together else "position")
    if rule == "sum" and settings.origin_correlation:
        outcome.warn("origin_correlation has no effect with aggregation: sum.")
    if not settings.aggregation:
        outcome.assumptions.append(("Aggregation of origins", rule))
    matrix = equal_correlation(len(cells.best), settings.origin_correlation)
    return cells, Ranged(aggregate(cells.low, cells.best, cells.high, rule, matrix), line.carried, line.basis)


ANALYSIS = Analysis(
    title="Range of reasonable estimates",
    settings=RangesSettings,
    tables=tables.TABLES,
    load=load,
    compute=compute,
    combine=total.combine,
    example="reservecli ranges sample_data/ranges/incurred.csv --carried 15000000",
)
