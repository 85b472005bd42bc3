"""One segment's distributions, from whichever source it has, and the tables that describe them."""

from dataclasses import replace
from functools import partial
from math import isclose
from typing import Any

import numpy as np

from reservecli.analyses.base import Outcome, Task
from reservecli.analyses.common import development, reserves, stub
from reservecli.analyses.estimate import Estimate, in_common
from reservecli.analyses.materiality import tables
from reservecli.analyses.materiality.alike import on_one_basis
from reservecli.analyses.materiality.inputs import Line
from reservecli.analyses.materiality.settings import MaterialitySettings
from reservecli.core.arrays import Floats
from reservecli.core.development.chain_ladder import ChainLadder
from reservecli.core.development.link_ratios import select_link_ratios
from reservecli.core.mack.prediction import prediction_error
from reservecli.core.mack.variance import StepVariance, step_variance
from reservecli.core.materiality.link_tests import link_tests
from reservecli.core.materiality.reasonableness import pattern_breaks
from reservecli.core.materiality.tail_error import (
    TailDependence,
    errors_with_tail,
    with_certain_tail,
    with_tail_cv,
    without_oldest,
)
from reservecli.core.risk.distributions import from_moments
from reservecli.core.risk.stub import covered_weights
from reservecli.core.triangles.triangle import Triangle
from reservecli.errors import EmptySegmentError, SegmentError, listing

_TAIL_ERROR = ("tail_cv_process", "tail_cv_parameter", "tail_dependence", "include_oldest")
_FEWEST_ORIGINS = 4
_BOOTSTRAP_SIMULATIONS = 10_000
_PATTERNS = {
    "cv_falls": "the CV rises from the origin before",
    "se_rises": "the standard error falls from the origin before",
    "total_cv_lowest": "the CV is below that of all origins together",
    "total_se_highest": "the standard error is above that of all origins together",
}


def estimate_of(task: Task[MaterialitySettings, Line], outcome: Outcome) -> Estimate:
    """The source's estimate, moved to any mean and given any CVs that the settings ask for."""
    line, settings = task.data, task.data.settings
    own_mack = isinstance(line.source, Triangle) and line.method == "mack"
    if not own_mack and (unused := settings.changed(*_TAIL_ERROR, "last_sigma")):
        outcome.warn(f"{listing(unused)} has no effect: it applies only when materiality runs Mack itself.")
    if line.method != "table" and settings.sd is not None:
        outcome.warn("sd has no effect: it describes a table. Give cv to set the spread.")
    if line.centre is not None and settings.mean is not None and line.method != "table":
        raise SegmentError("Both mean and centre_on are given. Keep one.")
    source = line.source
    if isinstance(source, Triangle):
        own = _mack(source, settings, outcome) if own_mack else _bootstrap(task, source, outcome)
        source = replace(own, warnings=tuple(stub.stub_warnings(source, own.pattern)))
    source, target = on_one_basis(line, source, outcome)
    centre = target.reserve if target else settings.mean
    if not (line.has_mean or line.carried):
        raise SegmentError("It has neither a mean nor a carried reserve above zero. Give its `mean`.")
    estimate = source or Estimate((line.carried or 0.0) if centre is None else centre)
    basis = target or estimate
    if (leading := estimate.distribution or estimate.parameter_distribution) and not isclose(
        leading.mean, estimate.reserve
    ):
        # A best estimate need not be the mean, as with a window of link ratios. The tests are about the mean.
        estimate = Estimate(
            leading.mean, estimate.distribution, estimate.parameter_distribution, triangle=estimate.triangle
        )
    if not line.carried and (estimate.reserve if centre is None else centre) == 0:
        raise EmptySegmentError("Its mean reserve is zero, and nothing is carried for it.")
    if min(estimate.reserve, np.inf if centre is None else centre) <= 0:
        least = estimate.reserve if estimate.reserve <= 0 else centre
        raise SegmentError(f"The mean reserve is {least:,.6g}. It must be above zero to set standards as shares of it.")
    if centre is not None and centre != estimate.reserve:
        outcome.assumptions.append(("Mean", f"moved from {estimate.reserve:,.8g} to {centre:,.8g}, keeping the CV"))
        estimate = estimate.scaled(centre / estimate.reserve)
    for name, field in (("parameter_cv", "parameter_distribution"), ("cv", "distribution")):
        if (cv := getattr(settings, name)) is not None:
            outcome.assumptions.append((name, f"{cv:g}, lognormal"))
            stated: dict[str, Any] = {field: from_moments(estimate.reserve, cv * estimate.reserve)}
            estimate = replace(estimate, process_se=None, parameter_se=None, **stated)
    total, parameter = estimate.distribution, estimate.parameter_distribution
    if parameter and parameter.mean <= 0:
        raise SegmentError("The mean of parameter risk is not above zero, so it cannot be rescaled.")
    if total and parameter and parameter.sd / parameter.mean > 1.001 * total.sd / total.mean:
        outcome.warn("The CV of parameter risk is above that of total risk, which includes it. Check both.")
    return replace(in_common(estimate, [basis]), nominal=basis.nominal, warnings=())


def _mack(triangle: Triangle, settings: MaterialitySettings, outcome: Outcome) -> Estimate:
    if len(triangle.origins) < _FEWEST_ORIGINS:
        raise SegmentError(f"Mack's errors need {_FEWEST_ORIGINS} origins or more. Give cv and method: cv.")
    fit = development.develop(triangle, settings.development, outcome)
    ultimate = fit.ultimate
    rule = fit.selection.tail
    if settings.changed(*_TAIL_ERROR):
        if rule.se is not None or rule.sigma is not None:
            raise SegmentError("Give the tail's error as development.tail.se and sigma, or as tail CVs, not both.")
        fit = with_certain_tail(fit)
        variance = step_variance(fit, settings.last_sigma)
        exposed = ultimate
        if not settings.include_oldest:
            if triangle.latest_age[0] < fit.links.ages[-1]:
                raise SegmentError("include_oldest: false needs an oldest origin that has only its tail to come.")
            ultimate, exposed = without_oldest(ultimate, triangle.latest)
        cvs = settings.tail_cv_process or 0.0, settings.tail_cv_parameter or 0.0
        if fit.tail.factor > 1 and None in (settings.tail_cv_process, settings.tail_cv_parameter):
            outcome.warn("The tail's error is understated: tail_cv_process or tail_cv_parameter is left at zero.")
        errors = partial(_errors_with_tail, fit, variance, exposed / triangle.earned, cvs, settings.tail_dependence)
        variance = with_tail_cv(variance, fit.tail.factor, cvs[1])
    else:
        variance = step_variance(fit, settings.last_sigma)
        errors = partial(_errors, fit, variance)
    covered = errors(covered_weights(fit.pattern, triangle))
    process, parameter = covered.process_se, covered.parameter_se
    reserve, total_se = float((ultimate - triangle.latest).sum()), float(np.hypot(process[-1], parameter[-1]))
    if np.isnan(total_se) and not settings.changed("parameter_cv", "cv"):
        raise SegmentError(" ".join(["Mack gives no distribution here.", *variance.warnings]))
    outcome.warn(*variance.warnings)
    reserves.warn_if_vague(outcome, triangle, reserve, total_se)
    outcome.add(tables.FACTORS, **development.factor_columns(fit), sigma=variance.sigma, factor_se=variance.factor_se)
    estimate = Estimate(
        reserve,
        reserves.assumed_distribution(reserve, total_se),
        reserves.assumed_distribution(reserve, parameter[-1]),
        triangle=triangle,
        ultimate=ultimate,
        process_se=process[:-1],
        parameter_se=parameter[:-1],
        pattern=fit.pattern,
    )
    return stub.with_closed_form_remix(estimate, errors)


def _errors(fit: ChainLadder, variance: StepVariance, weights: Floats) -> stub.Errors:
    errors = prediction_error(fit, variance, weights=weights)
    return stub.Errors(errors.process_se, errors.parameter_se)


def _errors_with_tail(
    fit: ChainLadder,
    variance: StepVariance,
    exposed: Floats,
    cvs: tuple[float, float],
    dependence: TailDependence,
    weights: Floats,
) -> stub.Errors:
    return stub.Errors(*errors_with_tail(fit, variance, exposed, *cvs, dependence, weights))


def _bootstrap(task: Task[MaterialitySettings, Line], triangle: Triangle, outcome: Outcome) -> Estimate:
    from reservecli.analyses.common import bootstrap  # It imports numba.

    settings = task.data.settings
    own = bootstrap.BootstrapSettings(
        development=settings.development, simulations=settings.simulations or _BOOTSTRAP_SIMULATIONS, refit_tail=True
    )
    done = bootstrap.compute(Task(own, triangle, task.streams, task.shared_streams, map=task.map))
    assert done.estimate is not None
    curable = stub.stub_warnings(triangle, done.estimate.pattern)
    outcome.messages += [(level, text) for level, text in done.messages if text not in curable]
    outcome.assumptions += done.assumptions
    return done.estimate


def add_volatility(outcome: Outcome, line: Line, estimate: Estimate) -> None:
    """Without a mean, the errors are about the carried reserve, and there is no reserve or quantile to report."""
    total, parameter, levels = estimate.distribution, estimate.parameter_distribution, line.settings.levels
    total_se, parameter_se = (one.sd if one else np.nan for one in (total, parameter))
    columns: dict[str, Any] = {"reserve": estimate.reserve} if line.has_mean else {}
    quantiles = {"reserve": total.quantile(levels), "tvar": total.tvar(levels)} if total else {}
    quantiles |= {"parameter_only": parameter.quantile(levels)} if parameter else {}
    if line.has_mean and quantiles:
        outcome.add(tables.QUANTILES, level=levels, **quantiles)
    if total:
        columns |= {"total_se": total_se, "cv": total_se / total.mean}
    if parameter:
        columns |= {"parameter_se": parameter_se, "cv_parameter": parameter_se / parameter.mean}
    if total and parameter:
        columns["process_se"] = np.sqrt(max(total_se**2 - parameter_se**2, 0))
    if (triangle := estimate.triangle) and estimate.ultimate is not None:
        reserve = estimate.ultimate - triangle.latest
        columns |= {"latest": triangle.latest.sum(), "ultimate": triangle.latest.sum() + estimate.reserve}
        by_origin = {"latest": triangle.latest, "ultimate": estimate.ultimate, "reserve": reserve}
        if total and estimate.process_se is not None and estimate.parameter_se is not None:
            by_origin |= reserves.error_columns(reserve, estimate.process_se, estimate.parameter_se)
            # Part of a period has a smaller reserve than a whole one, and perhaps a borrowed error.
            of_whole_periods = np.where(triangle.earned < 1, 0.0, by_origin["total_se"])
            _check_patterns(outcome, triangle, pattern_breaks(reserve, of_whole_periods, total_se))
        outcome.add(tables.BY_ORIGIN, origin=triangle.origins, **by_origin)
    outcome.add(tables.TOTALS, source=line.method, **columns)


def _check_patterns(outcome: Outcome, triangle: Triangle, breaks: dict[str, list[int]]) -> None:
    broken = []
    for check, rows in breaks.items():
        origins = listing((triangle.origins[row] for row in rows), 12)
        outcome.add(tables.DIAGNOSTICS, check=check, passed=not rows, origins=origins or None)
        if rows:
            broken.append(f"{_PATTERNS[check]} at {origins}")
    if broken:
        # Ordinary triangles break these too often for it to mark the segment.
        outcome.note(f"The errors by origin depart from the usual pattern: {'; '.join(broken)}.")


def add_link_ratio_tests(outcome: Outcome, settings: MaterialitySettings, triangle: Triangle | None) -> None:
    tests = link_tests(select_link_ratios(triangle, settings.development.selection())) if triangle else []
    for test in tests:
        outcome.add(tables.LINK_RATIO_TESTS, **vars(test), rejected=test.rejected)
    if not tests:
        outcome.warn("link_ratio_tests has no effect: it needs a triangle with four link ratios at some age.")
    if rejected := [test.age for test in tests if test.rejected]:
        outcome.warn(
            f"From age {listing(rejected)} the increments are not proportional to the amounts so far, so a "
            "distribution built on link ratios may mislead. The emergence command looks further."
        )
