"""The company, its cases and its strategies, from the settings and the analysis that `from` names."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from reservecli.analyses.base import Context, Outcome
from reservecli.analyses.common.correlation import correlation_matrix, segment_label
from reservecli.analyses.dfa.settings import CaseSettings, DfaSettings, LayerSettings, LineSettings, Treaty
from reservecli.analyses.estimate import Estimate
from reservecli.analyses.handover import Handover, Needs
from reservecli.core.arrays import Floats
from reservecli.core.dfa.claims import LargeClaims
from reservecli.core.dfa.company import Company, Line
from reservecli.core.dfa.projection import Case, Model
from reservecli.core.dfa.reinsurance import Layer, Programme, QuotaShare
from reservecli.core.dfa.reserves import Runoff, yearly_revisions
from reservecli.errors import EmptySegmentError, InputError, SegmentError, listing, suggestion

INVESTMENTS = "investments"
"""The name that investment risk goes by beside the lines."""


def load_model(context: Context[DfaSettings], surplus: float) -> Model:
    settings, overall = context.settings, context.overall
    runoffs, empty = _runoffs(context)
    given = {**settings.lines, **{name: LineSettings() for name in runoffs if name not in settings.lines}}
    if INVESTMENTS in given:
        raise InputError(f"A line cannot be called '{INVESTMENTS}', which names investment risk. Rename it.")
    lines = [_line(name, line, runoffs.get(name), settings.horizon_years) for name, line in given.items()]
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
    assets = [*(f"bond_{term}" for term in terms), "equity"]
    weights = np.array([[mix.get(asset, 0.0) for asset in assets] for mix in settings.strategies.values()])
    selected, first = settings.selected, next((at for at, c in enumerate(cases) if c.liabilities == "stochastic"), 0)
    case = first if selected.case is None else list(settings.cases).index(selected.case)
    strategy = 0 if selected.strategy is None else list(settings.strategies).index(selected.strategy)
    return Model(Company(surplus, lines, matrix, settings.growth), cases, terms, weights, (case, strategy))


def _line(name: str, line: LineSettings, runoff: Runoff | None, horizon: int) -> Line:
    if runoff and line.prior_ultimates:
        raise InputError(f"lines.{name} has opening reserves both from prior_ultimates and with `from`. Remove one.")
    if line.premium and not line.payout and horizon > 1:
        raise InputError(f"lines.{name} needs a payout: over several years, it decides how long premium is invested.")
    payout = np.array(line.payout or [1.0])
    prior = np.zeros(len(payout) - 1)
    prior[: len(line.prior_ultimates)] = line.prior_ultimates
    small = (line.small_losses.mean, line.small_losses.cv) if line.small_losses else (0.0, 0.0)
    large = LargeClaims(**dict(line.large_losses)) if line.large_losses else None
    return Line(name, line.premium, line.expense_ratio or 0.0, payout, prior, line.payment_cv, *small, large, runoff)


def _runoffs(context: Context[DfaSettings]) -> tuple[dict[str, Runoff], list[str]]:
    """Opening reserves by line, and the names of the segments that hold nothing."""
    settings, overall = context.settings, context.overall
    if settings.source is None:
        if settings.changed("reserve_risk"):
            overall.warn("reserve_risk has no effect without `from`.")
        return {}, []
    needs = Needs(unpaid=", and too little is invested. Take an analysis of paid losses.", nominal=True)
    handover = Handover(context, settings.source, needs, by_line=True)
    upstream, runoffs, empty = handover.upstream, {}, []
    only = next(iter(settings.lines)) if len(settings.lines) == 1 else "reserves"
    for key, found in upstream.segments.items():
        name = (segment_label(key) or "other") if key else only
        if isinstance(found, EmptySegmentError):
            empty.append(name)
        elif isinstance(found, SegmentError):
            raise SegmentError(f"{upstream.name} has no reserve for {name}, so surplus would be incomplete: {found}")
        else:
            if found.nominal:
                overall.note(
                    f"Reserves are undiscounted here, so those of {upstream.name} are taken before discounting."
                )
            runoffs[name] = _runoff(handover.segment(key, taker=()), f"{upstream.name} ({name})", settings, overall)
    if closed := [name for name in runoffs if name not in settings.lines and settings.lines]:
        overall.note(f"These are not among `lines`, so they run off with no new business: {listing(closed)}.")
    if new := [n for n, line in settings.lines.items() if n not in (*runoffs, *empty) and not line.prior_ultimates]:
        overall.note(f"These lines are not segments of {upstream.name}, so they open with no reserve: {listing(new)}.")
    joined = upstream.dependence is not None and not upstream.dependence.independent
    if joined and len(runoffs) > 1 and not settings.changed("correlation"):
        overall.warn(f"The lines are independent here, though not in {upstream.name}. Set correlation for dfa too.")
    return runoffs, empty


def _runoff(estimate: Estimate, name: str, settings: DfaSettings, overall: Outcome) -> Runoff:
    if flows := estimate.cash_flows:
        payments = np.bincount(flows.times().astype(int), flows.total, minlength=1).astype(float)
    elif settings.horizon_years == 1:
        payments = np.array([estimate.reserve])  # Within one year, paying a claim or reserving it costs the same.
    else:
        raise InputError(f"{name} gives no cash flows, which a horizon of several years needs. Take another analysis.")
    ultimate, one_year = estimate.distribution, estimate.one_year_distribution
    if ultimate is None:
        overall.warn(f"{name} gives no distribution, so that reserve carries no risk here but inflation.")
        return Runoff(payments, [])
    if settings.reserve_risk == "ultimate":
        return Runoff(payments, [ultimate])
    if one_year is None:
        overall.warn(
            f"{name} gives no one-year risk, so all the risk of that reserve falls in the first year, which overstates "
            "it. Set reserve_risk: ultimate to accept this, or take the reserves from mack or bootstrap."
        )
        return Runoff(payments, [ultimate])
    return Runoff(payments, yearly_revisions(payments, one_year, ultimate.sd, estimate.runoff_se))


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
