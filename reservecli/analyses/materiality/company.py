"""The two tables that stand apart from the reserve's distribution: peers' bright lines, and updated priors."""

from typing import Any

import numpy as np

from reservecli.analyses.base import Context
from reservecli.analyses.materiality import tables
from reservecli.analyses.materiality.settings import MaterialitySettings, Peers, PriorUltimates
from reservecli.core.materiality.reasonableness import update_prior
from reservecli.core.materiality.standards import headroom, implied_thresholds
from reservecli.core.risk.distributions import from_moments
from reservecli.errors import listing


def add_peers(context: Context[MaterialitySettings]) -> None:
    """The thresholds at which each company's standard would equal its headroom, and their average."""
    if context.settings.peers is None:
        return
    overall = context.overall
    peers = Peers.read(context, context.settings.peers, "peers")
    names = peers.company
    carried = peers.carried
    room = np.array(list(map(headroom, peers.surplus, peers.rbc_company_action_level)), dtype=float)
    known = ~np.isnan(room)
    implied = np.full((2, len(peers)), np.nan)
    for row in np.flatnonzero(known):
        implied[:, row] = implied_thresholds(from_moments(carried[row], carried[row] * peers.cv[row]), room[row])
    overall.add(
        tables.PEERS,
        company=names,
        carried=carried,
        headroom=room,
        implied_upper=implied[0],
        implied_exceedence=implied[1],
    )
    if not known.all():
        below = listing(names[row] for row in np.flatnonzero(~known))
        overall.warn(f"These peers are below the mandatory control level, so the average leaves them out: {below}.")
    if known.any():
        upper, exceedence = np.average(implied[:, known], axis=1, weights=carried[known])
        overall.add(tables.PEER_AVERAGE, implied_upper=upper, implied_exceedence=exceedence)
        overall.findings.append(
            f"The peers' capital implies outcome thresholds of {upper:.1%} (upper) and {exceedence:.1%} (exceedence). "
            "Set thresholds.outcome to use them."
        )


def updated_priors(rows: PriorUltimates) -> dict[str, Any]:
    """The columns of the `updates` table."""
    update = update_prior(rows.prior, rows.prior_cv, rows.paid, rows.developed, rows.scale)
    return {"origin": rows.origin, **vars(update)}
