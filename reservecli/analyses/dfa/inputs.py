"""The company, its cases and its strategies, from the settings and the analysis that `from` names."""

from collections.abc import Collection, Sequence
from itertools import combinations

import numpy as np

from reservecli.analyses.base import Context, Outcome
from reservecli.analyses.common.correlation import correlation_matrix
from reservecli.analyses.dfa.opening import stated_runoff, taken_runoffs
from reservecli.analyses.dfa.settings import (
    OTHER_ASSETS,
    CaseSettings,
    DfaSettings,
    LayerSettings,
    LineSettings,
    Treaty,
)
from reservecli.core.arrays import Floats
from reservecli.core.dfa.claims import LargeClaims
from reservecli.core.dfa.company import Company, Line
from reservecli.core.dfa.projection import Case, Model
from reservecli.core.dfa.reinsurance import Layer, Programme, QuotaShare
from reservecli.core.dfa.reserves import Runoff
from reservecli.errors import InputError, suggestion
from reservecli.marks import LOSS_RATIO

INVESTMENTS = "investments"
"""The name that investment risk goes by beside the lines."""
TAX = "tax"


def load_model(context: Context[DfaSettings], surplus: float) -> Model:
    settings, overall = context.settings, context.overall
    runoffs, empty = taken_runoffs(context)
    given = {**settings.lines, **{name: LineSettings() for name in runoffs if name not in settings.lines}}
    _check_names(given, settings)
    lines = [_line(name, line, runoffs.get(name), settings.horizon_years) for name, line in given.items()]
    for line in lines:
        _doubt_losses(line, overall)
    if not lines and any(case.liabilities != "none" for case in settings.cases.values()):
        raise InputError("dfa has no insurance business. Give `lines` or `from`, or only cases with liabilities: none.")
    if len(lines) < 2 and settings.changed("correlation"):
        overall.warn("correlation has no effect: there are not two lines.")
    matrix = correlation_matrix(context, list(given), empty) if len(lines) > 1 else np.eye(len(lines))
    if settings.horizon_years == 1 and settings.growth:
        overall.warn("growth has no effect on a horizon of one year.")

    cases = [
        Case(case.liabilities, case.reserve_inflation, _programme(f"cases.{name}", case, lines, overall))
        for name, case in settings.cases.items()
    ]
    terms = settings.bond_terms
    assets = [*(f"bond_{term}" for term in terms), *OTHER_ASSETS]
    weights = np.array([[mix.get(asset, 0.0) for asset in assets] for mix in settings.strategies.values()])
    selected, first = settings.selected, next((at for at, c in enumerate(cases) if c.liabilities == "stochastic"), 0)
    case = first if selected.case is None else list(settings.cases).index(selected.case)
    strategy = 0 if selected.strategy is None else list(settings.strategies).index(selected.strategy)
    company = Company(surplus, lines, matrix, settings.growth, settings.carried, settings.tax_rate)
    _doubt_reserves(company, settings, overall)
    return Model(company, cases, terms, weights, (case, strategy))


def _check_names(names: Collection[str], settings: DfaSettings) -> None:
    if INVESTMENTS in names:
        raise InputError(f"A line cannot be called '{INVESTMENTS}', which names investment risk. Rename it.")
    if TAX in names and settings.tax_rate:
        raise InputError(f"A line cannot be called '{TAX}', which names the company's tax. Rename it.")


def _line(name: str, line: LineSettings, runoff: Runoff | None, horizon: int) -> Line:
    if runoff and (line.prior_ultimates or line.reserve):
        own = "reserve" if line.reserve else "prior_ultimates"
        raise InputError(f"lines.{name} has opening reserves both from {own} and with `from`. Remove one.")
    if line.premium and not line.payment_pattern and horizon > 1:
        raise InputError(
            f"lines.{name} needs a payment_pattern: over several years, it decides how long premium is invested."
        )
    payout = np.array(line.payment_pattern or [1.0])
    prior = np.zeros(len(payout) - 1)
    prior[: len(line.prior_ultimates)] = line.prior_ultimates
    small = (line.small_losses.mean, line.small_losses.cv) if line.small_losses else (0.0, 0.0)
    large = LargeClaims(**dict(line.large_losses)) if line.large_losses else None
    runoff = runoff or stated_runoff(name, line, horizon)
    return Line(name, line.premium, line.expense_ratio or 0.0, payout, prior, line.payment_cv, *small, large, runoff)


def _doubt_losses(line: Line, overall: Outcome) -> None:
    """The expense ratio beside it is a ratio, so the mean is easily given as one: 0.65, or 65."""
    if not line.premium:
        return
    mean = line.small_mean
    loss_ratio = line.expected_loss / line.premium
    like_a_decimal = mean <= 2 and loss_ratio < 0.1
    like_a_percentage = mean <= 200 and mean < 0.01 * line.premium
    if mean and (like_a_decimal or like_a_percentage):
        overall.warn(
            f"lines.{line.name}.small_losses.mean is read as an amount of {mean:g}, beside a premium of "
            f"{line.premium:,.12g}. If it is a loss ratio, give the amount."
        )
    elif not 0.01 <= loss_ratio <= LOSS_RATIO.most:
        overall.warn(
            f"lines.{line.name} expects losses of {loss_ratio:,.1%} of its premium. Check that both are in one unit."
        )


def _doubt_reserves(company: Company, settings: DfaSettings, overall: Outcome) -> None:
    carried = company.carried
    if carried is not None and not company.indicated and carried:
        raise InputError("carried is given, but no line has an opening reserve. Give each its `reserve`, or `from`.")
    if carried is not None and not company.indicated / 2 <= carried <= 2 * company.indicated:
        overall.warn(
            f"carried is {carried:,.12g}, but the lines' reserves come to {company.indicated:,.0f}. Check that it is "
            "for the same lines, and in the same unit."
        )
    is_stress = settings.expected_inflation is not None
    if is_stress and company.indicated and not any(case.reserve_inflation for case in settings.cases.values()):
        overall.warn(
            "Inflation beyond expected_inflation reaches only new business. For reserves to meet it too, give a case "
            "reserve_inflation: true."
        )


def _programme(where: str, case: CaseSettings, lines: Sequence[Line], overall: Outcome) -> Programme:
    names = [line.name for line in lines]

    def covers(treaty: Treaty) -> Floats:
        for name in treaty.lines:
            if name not in names:
                raise InputError(f"{where}: no line is called '{name}'. {suggestion(name, names)}")
        covered = np.array([line.premium > 0 and line.name in (treaty.lines or names) for line in lines], dtype=float)
        if not covered.any():
            raise InputError(f"{where}: reinsurance covers new business only, and these lines have no premium.")
        return covered

    def layer(one: LayerSettings) -> Layer:
        return Layer(covers(one), one.attachment, one.limit or np.inf, one.share, one.loading or 0.0, one.premium)

    excess, stop_loss = list(map(layer, case.excess)), list(map(layer, case.stop_loss))
    quotas = [QuotaShare(covers(one), one.share, one.commission) for one in case.quota_share]
    if np.max(sum(quota.share * quota.covers for quota in quotas)) > 1 + 1e-9:
        raise InputError(f"{where}.quota_share cedes more than all of a line. Lower the shares.")
    for kind, layers in (("excess", excess), ("stop_loss", stop_loss)):
        for point in (one.attachment * (1 + 1e-12) for one in layers):
            placed = sum(one.share * one.covers for one in layers if 0 <= point - one.attachment < one.limit)
            if np.max(placed) > 1 + 1e-9:
                raise InputError(f"{where}.{kind}: layers overlap above {point:g}. Give the lower one a limit.")
    if any(a.covers @ b.covers and (a.covers != b.covers).any() for a, b in combinations(stop_loss, 2)):
        raise InputError(f"{where}.stop_loss: two layers must cover the same lines, or have none in common.")
    for one in excess:
        claims = [line.large for line, covered in zip(lines, one.covers, strict=True) if covered and line.large]
        if not any(large.policy_limit > one.attachment for large in claims):
            overall.warn(f"{where}.excess: no large claim can exceed {one.attachment:g}, so nothing is recovered.")
        elif any(large.threshold > one.attachment for large in claims):
            overall.warn(
                f"{where}.excess attaches at {one.attachment:g}, below a threshold of large claims. Smaller claims are "
                "not simulated one by one, so their recoveries are left out. Lower the threshold."
            )
    return Programme(excess, quotas, stop_loss)
