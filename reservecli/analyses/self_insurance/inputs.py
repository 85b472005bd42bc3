"""The trust's years, patterns and open claims."""

from dataclasses import dataclass, replace
from functools import cache
from math import sqrt

import numpy as np

from reservecli.analyses.base import Context, Outcome, Segments
from reservecli.analyses.common.patterns import read_points
from reservecli.analyses.self_insurance.columns import AccidentYears, ClaimPattern, OpenClaims, SizeBands
from reservecli.analyses.self_insurance.settings import MAX_EXPONENT, SelfInsuranceSettings
from reservecli.core.arrays import Ints
from reservecli.core.self_insurance.model import AlaeFit, Group, Lags, Model, Year, fit_alae
from reservecli.errors import InputError, listing
from reservecli.inputs.cells.numbers import DASH

_MAX_LAGS = 100
_MAX_AGE = 200
_MAX_DRAWS = 1e11
"""Simulations times claims: over an hour's work."""


@dataclass(frozen=True)
class Trust:
    target_year: int
    years: list[Year]
    model: Model
    alae_fit: AlaeFit | None


def load(context: Context[SelfInsuranceSettings]) -> Segments[Trust]:
    settings = context.settings
    overall = context.overall
    rows = AccidentYears.read(context, settings.years, "years")
    report = _lags(ClaimPattern.read(context, settings.report_pattern, "report_pattern"), "incurred")
    payment = _lags(ClaimPattern.read(context, settings.payment_pattern, "payment_pattern"), "paid")
    fit = None
    if settings.alae_by_indemnity:
        fit = _alae_fit(SizeBands.read(context, settings.alae_by_indemnity, "alae_by_indemnity"))
    model = _model(settings, report, payment, fit)
    target = _target_year(rows, settings, overall)
    _check_limits(rows, target, overall)
    _check_alae(rows, settings, overall)

    open_groups: dict[int, list[Group]] = {}
    if settings.open_claims:
        claims = OpenClaims.read(context, settings.open_claims, "open_claims")
        claims.check(np.isin(claims.origin, rows.origin), "origin", "it has no row in years. Add one.")
        open_groups = _open_groups(claims, target, settings, model, overall)
    elif rows.origin.min() < target:
        overall.warn("No open_claims are given, so the earlier years count only for claims not yet reported.")
    years = []
    for row in np.argsort(rows.origin).tolist():
        year = _year(rows, row, target, settings, model)
        years.append(replace(year, open=tuple(open_groups.get(year.age, ()))))

    count = sum(group.count for year in years for group in (year.unreported, *year.open))
    if count * settings.simulations > _MAX_DRAWS:
        raise InputError(
            f"{settings.simulations:,} simulations of {count:,.0f} claims are too many. Lower simulations, or check "
            "expected_claims."
        )
    return Segments.single(Trust(target, years, model, fit))


def _lags(rows: ClaimPattern, measure: str) -> Lags:
    points = read_points(rows.table, ("lag",), measure=measure)
    shares = points.yearly_shares(_MAX_LAGS)
    relativities = np.ones(_MAX_LAGS)
    if rows.has("severity_relativity"):
        is_yearly = np.diff(points.ages, prepend=0) == 12
        points.rows.check(is_yearly, points.step, "severity_relativity goes by year, so give a row for each year.")
        used = ClaimPattern(points.rows, is_subset=True)
        used.check(~np.isnan(used.severity_relativity), "severity_relativity", "it is blank. Fill in a number.")
        relativities[points.years - 1] = used.severity_relativity
    return Lags.balanced(shares, relativities[: len(shares)])


def _alae_fit(rows: SizeBands) -> AlaeFit:
    if np.ptp(np.log(rows.mean_indemnity)) < 1e-6:
        raise InputError(f"{rows.table.name} needs two or more bands that differ in mean_indemnity.")
    fit = fit_alae(rows.mean_indemnity, rows.mean_alae, rows.count)
    if not -1e-9 <= fit.exponent <= MAX_EXPONENT:
        raise InputError(
            f"{rows.table.name} gives an exponent of {fit.exponent:.3g}, outside 0 to {MAX_EXPONENT}. Check the "
            "bands, or set alae_exponent instead."
        )
    return fit


def _model(settings: SelfInsuranceSettings, report: Lags, payment: Lags, fit: AlaeFit | None) -> Model:
    model = Model(
        report,
        payment,
        settings.severity_cv,
        fit.exponent if fit else settings.alae_exponent or 0.0,
        settings.alae_log_variance or 0.0,
        settings.alae_treatment == "included",
        settings.frequency_uncertainty,
        settings.severity_uncertainty,
        settings.retention_index_rate,
        settings.retention_index_amount,
    )
    if model.cell_second_moment > (1 + settings.severity_cv**2) * (1 + 1e-12):
        raise InputError(
            f"The patterns' severity relativities alone give claims a CV of {sqrt(model.cell_second_moment - 1):.4g}, "
            f"above severity_cv {settings.severity_cv:g}. Raise it, or flatten them."
        )
    return model


def _target_year(rows: AccidentYears, settings: SelfInsuranceSettings, overall: Outcome) -> int:
    target = settings.target_year or int(rows.origin.max())
    if settings.as_of:
        target = settings.as_of + 1
    rows.check(rows.origin <= target, "origin", f"it is after the coming year, {target}. Remove it.")
    rows.check(rows.origin >= target - _MAX_AGE, "origin", f"it is over {_MAX_AGE} years before {target}. Correct it.")
    missing = np.setdiff1d(np.arange(rows.origin.min(), target + 1), rows.origin)
    if len(missing):
        overall.warn(f"{rows.table.name} has no row for {listing(missing)}, so no claims are expected from then.")
    return target


def _check_limits(rows: AccidentYears, target: int, overall: Outcome) -> None:
    """An earlier year may have spent its aggregate, but the coming year cannot have."""
    rows.table.require("retention")
    coming = rows.take((rows.origin == target) & (rows.expected_claims > 0))
    for column in ("retention", "aggregate_remaining"):
        header = coming.header(column)
        if header is None or getattr(coming, column).all():
            continue
        advice = "Leave the cell empty if there is no limit."
        if coming.table.read_numbers(header)[1][0] == DASH:
            raise coming.error(0, column, f"a dash is zero, so the trust would keep no indemnity in {target}. {advice}")
        overall.warn(str(coming.error(0, column, f"it is 0, so the trust keeps no indemnity in {target}. {advice}")))


def _check_alae(rows: AccidentYears, settings: SelfInsuranceSettings, overall: Outcome) -> None:
    if not rows.mean_alae.any():
        for name in settings.changed("alae_exponent", "alae_by_indemnity", "alae_log_variance", "alae_treatment"):
            overall.warn(f"{name} has no effect: no year has a mean_alae.")
    elif settings.alae_log_variance is None or not settings.changed("alae_exponent", "alae_by_indemnity"):
        raise InputError(
            f"{rows.table.name} has a mean_alae, so set alae_log_variance, and alae_exponent or alae_by_indemnity. "
            "With both at 0, every claim has the same ALAE."
        )


def _year(rows: AccidentYears, row: int, target: int, settings: SelfInsuranceSettings, model: Model) -> Year:
    origin = int(rows.origin[row])
    age = target - origin
    share, cells = model.unreported(age)
    unreported = Group(rows.expected_claims[row] * share, rows.mean_indemnity[row], settings.expense_only_share, cells)
    return Year(origin, age, rows.mean_alae[row], rows.retention[row], rows.aggregate_remaining[row], unreported)


def _open_groups(
    claims: OpenClaims, target: int, settings: SelfInsuranceSettings, model: Model, overall: Outcome
) -> dict[int, list[Group]]:
    """By the age of their accident year."""
    claims.check(
        claims.origin < target, "origin", f"the coming year, {target}, has no claims yet. Correct it or as_of."
    )
    lags = _report_lags(claims, target, model, overall)
    if settings.expense_only_share and not claims.has("expense_only_share"):
        overall.note(
            f"{settings.expense_only_share:.0%} of open claims are taken to close with no indemnity. If their "
            "mean_indemnity allows for that already, give them a column expense_only_share of 0."
        )
    shares = np.nan_to_num(claims.expense_only_share, nan=settings.expense_only_share)
    ages = target - claims.origin
    cells = cache(model.open)
    groups: dict[int, list[Group]] = {}
    # Sorted, so that the order of the rows does not change the numbers drawn.
    alike = zip(ages.tolist(), lags.tolist(), claims.mean_indemnity, shares, claims.count, strict=True)
    for age, lag, mean, share, count in sorted(alike):
        group = Group(float(count), mean, share, cells(age, lag or None, settings.open_severity_basis))
        groups.setdefault(age, []).append(group)
    return groups


def _report_lags(claims: OpenClaims, target: int, model: Model, overall: Outcome) -> Ints:
    """With 0 where it is not known."""
    ages = target - claims.origin
    lags = np.nan_to_num(claims.report_lag)
    claims.check(lags <= ages, "report_lag", f"the claim must be reported before {target}. Lag 1 is the accident year.")
    earliest = np.where(lags > 0, lags, np.argmax(model.report.shares > 0) + 1)
    claims.check(earliest <= ages, "report_lag", "report_pattern has no claim reported so soon. Give the lag.")
    is_late = (ages - earliest + 1 >= len(model.payment.shares)) & (claims.count > 0)
    if is_late.any():
        overall.warn(
            f"Open claims of {listing(np.unique(claims.origin[is_late]))} have, or may have, outlived payment_pattern. "
            f"Those that have are paid in {target}. Lengthen the pattern if they will take longer."
        )
    return lags.astype(np.int64)
