"""Gathers each claim, and what pursuing it might recover."""

import numpy as np

from reservecli.analyses.base import Context, Segments
from reservecli.analyses.common.checked import rescaled
from reservecli.analyses.subrogation.settings import Claims, Recoveries, SubrogationSettings
from reservecli.core.subrogation.pursuit import Prospect
from reservecli.core.subrogation.sharing import Claim


def load(context: Context[SubrogationSettings]) -> Segments[dict[str, Prospect]]:
    settings = context.settings
    claims = Claims.read(context, settings.claims, "claims")
    recoveries: dict[str, Recoveries] = {}
    if settings.recoveries:
        recoveries = Recoveries.read(context, settings.recoveries, "recoveries", refers_to=[claims]).split("claim")
    prospects = {name: _prospect(claims, row, recoveries.get(name)) for row, name in enumerate(claims.claim)}
    return Segments.single(prospects)


def _prospect(claims: Claims, row: int, recoveries: Recoveries | None) -> Prospect:
    claim = Claim(
        loss=float(claims.loss[row]),
        retention=float(claims.retention[row]),
        alae_paid=float(claims.alae_paid[row]),
        pursuit_cost=float(claims.pursuit_cost[row]),
        limit=float(claims.limit[row]),
    )
    model = _model(claims, row, is_listed=recoveries is not None)
    if model == "all_or_nothing":
        return _all_or_nothing(claim, claims, row)
    for column in ("win_probability", "reinsurer_win_probability"):
        if not np.isnan(getattr(claims, column)[row]):
            raise claims.error(row, column, f"a {model} recovery has none. Leave it blank.")
    if recoveries is None:
        return Prospect.uniform(claim)
    return _discrete(claim, recoveries)


def _model(claims: Claims, row: int, *, is_listed: bool) -> str:
    """`is_listed` is whether the claim has rows in `recoveries`."""
    model = claims.recovery_model[row]
    if not model:
        return "discrete" if is_listed else "all_or_nothing"
    if is_listed and model != "discrete":
        raise claims.error(
            row, "recovery_model", f"it is {model}, but the claim has rows in recoveries. Make it discrete."
        )
    if model == "discrete" and not is_listed:
        raise claims.error(row, "recovery_model", "it is discrete, but the claim has no rows in recoveries. Add them.")
    return model


def _all_or_nothing(claim: Claim, claims: Claims, row: int) -> Prospect:
    cedant_win = claims.win_probability[row]
    if np.isnan(cedant_win):
        raise claims.error(row, "win_probability", "it is missing. Give it, or choose another recovery_model.")
    reinsurer_win = claims.reinsurer_win_probability[row]
    if np.isnan(reinsurer_win):
        reinsurer_win = cedant_win
    return Prospect.all_or_nothing(claim, cedant_win, reinsurer_win)


def _discrete(claim: Claim, rows: Recoveries) -> Prospect:
    rows.check(rows.recovery <= claim.loss, "recovery", f"it must not exceed the loss, {claim.loss:,.12g}.")
    cedant_view = rescaled(rows.probability, f"{rows.table.name}: 'probability' of claim {rows.claim[0]}")
    reinsurer_view = cedant_view
    if not np.isnan(rows.reinsurer_probability).all():
        rows.require("reinsurer_probability")
        where = f"{rows.table.name}: 'reinsurer_probability' of claim {rows.claim[0]}"
        reinsurer_view = rescaled(rows.reinsurer_probability, where)
    return Prospect(claim, "discrete", rows.recovery, np.array([cedant_view, reinsurer_view]))
