"""The trust's years, patterns and open claims."""

from dataclasses import dataclass, replace
from functools import cache
from math import sqrt

import numpy as np

from reservecli.analyses.base import Context, Outcome, Segments
from reservecli.analyses.common import checked
from reservecli.analyses.common.patterns import PATTERN_COLUMNS, read_points
from reservecli.analyses.self_insurance.settings import MOST_EXPONENT, SelfInsuranceSettings
from reservecli.core.arrays import Floats
from reservecli.core.self_insurance.model import AlaeFit, Group, Lags, Model, Year, fit_alae
from reservecli.errors import InputError, listing
from reservecli.inputs.table import Table

_ORIGIN = ("origin", "accident_year")
_PATTERN = (*PATTERN_COLUMNS, "severity_relativity")
_COLUMNS = {
    "years": (*_ORIGIN, "expected_claims", "mean_indemnity", "mean_alae", "retention", "aggregate_remaining"),
    "report_pattern": _PATTERN,
    "payment_pattern": _PATTERN,
    "open_claims": (*_ORIGIN, "report_lag", "count", "mean_indemnity", "expense_only_share"),
    "alae_by_indemnity": ("mean_indemnity", "mean_alae", "count"),
}
_MOST_LAGS, _MOST_AGE = 100, 200
_MOST_DRAWS = 1e11
"""Simulations times claims: over an hour's work."""


@dataclass(frozen=True)
class Trust:
    target_year: int
    years: list[Year]
    model: Model
    alae_fit: AlaeFit | None


def load(context: Context[SelfInsuranceSettings]) -> Segments[Trust]:
    settings, overall = context.settings, context.overall
    tables = {key: context.reader.table(source, key) for key in _COLUMNS if (source := getattr(settings, key))}
    for key, table in tables.items():
        checked.mention_unused(overall, table, list(_COLUMNS[key]))
    fit = _alae_fit(tables["alae_by_indemnity"]) if "alae_by_indemnity" in tables else None
    model = _model(settings, _lags(tables["report_pattern"], "incurred"), _lags(tables["payment_pattern"], "paid"), fit)
    years = _years(tables["years"], settings, model, overall)
    if "open_claims" in tables:
        years = _with_open_claims(tables["open_claims"], years, settings, model, overall)
    elif years[0].age:
        overall.warn("No open_claims are given, so the earlier years count only for claims not yet reported.")
    if settings.changed("open_severity_basis") and "open_claims" not in tables:
        overall.warn("open_severity_basis has no effect without open_claims.")
    if not any(year.mean_alae for year in years):
        for name in settings.changed("alae_exponent", "alae_by_indemnity", "alae_log_variance", "alae_treatment"):
            overall.warn(f"{name} has no effect: no year has a mean_alae.")
    elif settings.alae_log_variance is None or not (fit or settings.alae_exponent is not None):
        raise InputError(
            f"{tables['years'].name} has a mean_alae, so set alae_log_variance, and alae_exponent or "
            "alae_by_indemnity. With both at 0, every claim has the same ALAE."
        )
    claims = sum(group.count for year in years for group in (year.unreported, *year.open))
    if claims * settings.simulations > _MOST_DRAWS:
        raise InputError(
            f"{settings.simulations:,} simulations of {claims:,.0f} claims are too many. Lower simulations, or check "
            "expected_claims."
        )
    return Segments.single(Trust(years[0].origin + years[0].age, years, model, fit))


def _positive(table: Table, column: str, default: float | None = None) -> Floats:
    values = checked.amounts(table, column, default)
    table.check(values > 1e-18, column, "it must be above 0.")
    return values


def _lags(table: Table, measure: str) -> Lags:
    points = read_points(table, ("lag",), measure=measure)
    shares = points.yearly_shares(_MOST_LAGS)
    relativities = np.ones(_MOST_LAGS)
    if table.has("severity_relativity"):
        is_yearly = np.diff(points.ages, prepend=0) == 12
        points.rows.check(is_yearly, points.step, "severity_relativity goes by year, so give a row for each year.")
        relativities[points.years - 1] = _positive(points.rows, "severity_relativity")
    return Lags.balanced(shares, relativities[: len(shares)])


def _alae_fit(table: Table) -> AlaeFit:
    indemnity, alae, counts = (_positive(table, column) for column in _COLUMNS["alae_by_indemnity"])
    if np.ptp(np.log(indemnity)) < 1e-6:
        raise InputError(f"{table.name} needs two or more bands that differ in mean_indemnity.")
    fit = fit_alae(indemnity, alae, counts)
    if not -1e-9 <= fit.exponent <= MOST_EXPONENT:
        raise InputError(
            f"{table.name} gives an exponent of {fit.exponent:.3g}, outside 0 to {MOST_EXPONENT}. Check the bands, or "
            "set alae_exponent instead."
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


def _years(table: Table, settings: SelfInsuranceSettings, model: Model, overall: Outcome) -> list[Year]:
    origins, header = table.integers(*_ORIGIN, minimum=1, maximum=9000), table.require(*_ORIGIN)
    checked.distinct(table, header, origins.tolist())
    target = settings.target_year or int(origins.max())
    table.check(origins <= target, header, f"it is after target_year {target}. Remove it.")
    table.check(origins >= target - _MOST_AGE, header, f"it is over {_MOST_AGE} years before {target}. Correct it.")
    if missing := sorted(set(range(origins.min(), target + 1)).difference(origins.tolist())):
        overall.warn(f"{table.name} has no row for {listing(missing)}, so no claims are expected from then.")
    table.require("retention")
    claims, indemnity = checked.amounts(table, "expected_claims"), _positive(table, "mean_indemnity")
    alae = checked.amounts(table, "mean_alae", None if table.has("mean_alae") else 0)
    retention, aggregate = (checked.amounts(table, column, np.inf) for column in ("retention", "aggregate_remaining"))
    years = []
    for row in np.argsort(origins):
        share, cells = model.unreported(age := target - int(origins[row]))
        unreported = Group(claims[row] * share, indemnity[row], settings.expense_only_share, cells)
        years.append(Year(target - age, age, alae[row], retention[row], aggregate[row], unreported))
    return years


def _with_open_claims(
    table: Table, years: list[Year], settings: SelfInsuranceSettings, model: Model, overall: Outcome
) -> list[Year]:
    origins, header = table.integers(*_ORIGIN), table.require(*_ORIGIN)
    target = years[0].origin + years[0].age
    table.check(np.isin(origins, [year.origin for year in years]), header, "it has no row in years. Add one.")
    table.check(origins < target, header, f"the coming year, {target}, has no claims yet. Correct it or target_year.")
    ages, given = target - origins, table.numbers("report_lag", default=np.nan, minimum=1)
    lags = np.nan_to_num(given)
    table.check(lags == np.round(lags), "report_lag", "it must be a whole number.")
    table.check(lags <= ages, "report_lag", f"the claim must be reported before {target}. Lag 1 is the accident year.")
    earliest = np.where(lags > 0, lags, np.argmax(model.report.shares > 0) + 1)
    table.check(earliest <= ages, "report_lag", "report_pattern has no claim reported so soon. Give the lag.")
    counts = table.integers("count", minimum=0, maximum=1e9) if table.has("count") else np.ones(len(table))
    if (late := (ages - earliest + 1 >= len(model.payment.shares)) & (counts > 0)).any():
        overall.warn(
            f"Open claims of {listing(np.unique(origins[late]))} have, or may have, outlived payment_pattern. Those "
            f"that have are paid in {target}. Lengthen the pattern if they will take longer."
        )
    if settings.expense_only_share and not table.has("expense_only_share"):
        overall.note(
            f"{settings.expense_only_share:.0%} of open claims are taken to close with no indemnity. If their "
            "mean_indemnity allows for that already, give them a column expense_only_share of 0."
        )
    shares = checked.fractions(table, "expense_only_share", settings.expense_only_share)
    cells = cache(model.open)
    groups: dict[int, list[Group]] = {}
    # Sorted, so that the order of the rows does not change the numbers drawn.
    for age, lag, mean, share, count in sorted(
        zip(ages.tolist(), lags, _positive(table, "mean_indemnity"), shares, counts, strict=True)
    ):
        group = Group(float(count), mean, share, cells(age, int(lag) or None, settings.open_severity_basis))
        groups.setdefault(age, []).append(group)
    return [replace(year, open=tuple(groups.get(year.age, ()))) for year in years]
