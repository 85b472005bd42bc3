"""Checks the prior's ledger against what today's data and treaties give at its date."""

import numpy as np

from reservecli.analyses.ledger.account import Account, ByOrigin
from reservecli.core.arrays import Bools, Floats
from reservecli.core.triangles.calendar import valuation_name
from reservecli.errors import listing


def restatements(account: Account, stored: ByOrigin, recomputed: ByOrigin, valuation: int) -> list[str]:
    """Warnings of differences, which the roll-forward would otherwise pass off as movements of this period."""
    labels = list(dict.fromkeys([*recomputed.origins, *stored.origins]))
    in_the_data = np.arange(len(labels)) < len(recomputed.origins)
    before = stored.on(labels)
    now = recomputed.on(labels)
    gross = now.gross - before.gross
    ceded = now.ceded - before.ceded
    treaties = len(account.cessions.names) if account.cessions else 0
    rounding = len(account.units) * (1 + 2 * treaties)

    def differs(change: Floats) -> Bools:
        return np.asarray(in_the_data & (np.abs(change) > rounding))

    def named(origins: Bools) -> str:
        return listing(np.array(labels)[origins])

    date = valuation_name(valuation)
    warnings = []
    repaid = differs(gross.paid)
    if repaid.any():
        warnings.append(
            f"The data now gives another amount paid by {date} than the prior did, for {named(repaid)}. The "
            f"difference of {gross.paid[repaid].sum() / 100:,.2f} is in this period's paid."
        )
    # Where the gross amounts have changed, the ceded ones are expected to.
    same_gross = ~repaid & ~differs(gross.case_reserve)
    receded = same_gross & (differs(ceded.paid) | differs(ceded.case_reserve))
    if receded.any():
        warnings.append(
            f"The same gross amounts at {date} are now ceded otherwise than in the prior, for {named(receded)}: by "
            f"{ceded.paid[receded].sum() / 100:z,.2f} of paid and {ceded.case_reserve[receded].sum() / 100:z,.2f} of "
            "case reserves. The roll-forward counts that in this period. If a treaty was renewed on new terms, keep "
            "the old one and give each its origins."
        )
    return warnings
