"""Allows for ULAE that is paid on origins before the first of the triangles."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from reservecli.analyses.base import Outcome
from reservecli.analyses.ulae.settings import UlaeSettings
from reservecli.analyses.ulae.years import Years
from reservecli.core.arrays import Bools, Floats, ratio
from reservecli.core.ulae.dollars import experience
from reservecli.core.ulae.older_origins import nearly_covered, seems_older

_MATERIAL = 0.01
_LARGE = 0.1


@dataclass(frozen=True)
class Allowance:
    """By calendar year. With no `shares`, none is made."""

    shares: Mapping[str, Floats] = field(default_factory=dict)
    """By column of the history: the part of the book's amount that it holds, or 1 in a year that is not used."""
    usable: Bools | None = None
    is_older: bool = False

    def usable_for(self, columns: Iterable[str]) -> Bools | None:
        """A basis that owes nothing to the triangles can use every year."""
        return self.usable if any(column in self.shares for column in columns) else None

    def restated(self, history: Years, column: str) -> Floats:
        return history[column] / self.shares.get(column, 1.0)


def allow_for_older_origins(
    settings: UlaeSettings, history: Years, covered: Mapping[str, Floats], outcome: Outcome
) -> Allowance:
    """`covered` has the share of a level book that the triangles hold, for each column that is taken from them."""
    measures = [name for name in ("paid_loss", "reported_loss") if name in covered]
    if not measures:
        if settings.older_origins is not None:
            outcome.warn("older_origins has no effect: it applies where losses by year come `from` triangles.")
        return Allowance()
    if settings.older_origins is False:
        return Allowance()
    paid_ulae = history["paid_ulae"]
    # Kittel's basis is the fairer test, as paid-to-paid ratios start high in a new book too.
    basis = np.mean([history[name] for name in measures], axis=0)
    whole_basis = np.mean([ratio(history[name], covered[name]) for name in measures], axis=0)
    is_known = ~np.isnan(paid_ulae + basis)
    usable = nearly_covered(covered[measures[0]], is_known)
    as_given = experience(paid_ulae, basis, settings.last_n).average
    allowed = experience(paid_ulae, whole_basis, settings.last_n, usable=usable).average
    if not (as_given > 0 and allowed > 0):
        return Allowance(is_older=bool(settings.older_origins))
    excess = as_given / allowed - 1

    if settings.older_origins is None:
        if not seems_older(paid_ulae, basis, ratio(basis, whole_basis)):
            if excess > _MATERIAL:
                say = outcome.warn if excess > _LARGE else outcome.note
                say(
                    "The book is taken to begin with the triangles, as its ULAE shows no clear sign of older origins. "
                    f"If it has them, the average ratio is about {excess:.0%} too high. Set older_origins to say which."
                )
            return Allowance()
        if settings.last_n:
            if excess > _MATERIAL:
                say = outcome.warn if excess > _LARGE else outcome.note
                say(
                    f"The book seems older than its triangles, which leaves the average ratio of the last_n years "
                    f"about {excess:.0%} too high. Set older_origins: true to allow for that, or false if it is new."
                )
            return Allowance(is_older=True)
        outcome.note(
            f"The book seems older than its triangles, so ratios rest on {history.name(usable)}, with losses grossed "
            "up for the older origins. If it began with the triangles, set older_origins: false, which moves the ratio "
            f"by about {excess:+.0%}."
        )
    outcome.assumptions.append(("Older origins", f"allowed for, as in a level book; ratios of {history.name(usable)}"))
    shares = {name: np.where(usable & (share > 0), share, 1.0) for name, share in covered.items()}
    return Allowance(shares, usable, is_older=True)
