"""Completes one policy year's tower from the policies that are known."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil, inf, isnan, nan

ROUNDING = 1e-9
MAX_RANK = 100
UNRANKED = -1


@dataclass(frozen=True)
class Policy:
    """A row of a coverage chart. NaN is unknown."""

    year: int
    rank: int
    attachment: float
    limit: float
    """Per occurrence."""
    aggregate: float = inf
    covers_all: bool = False
    """Whether the aggregate applies to non-products claims too."""
    expense: str = ""
    eroded: tuple[float, float] = (nan, nan)
    """By hazard."""
    share: float = 0.0
    paid_indemnity: float = nan
    paid_expense: float = nan
    row: int | None = None
    """Its place in the user's chart, or None if it fills a gap."""
    guessed: bool = False
    """True if it fills a gap in which the end of the primary policy is not known."""

    @property
    def top(self) -> float:
        return self.attachment + self.limit

    @property
    def expense_is_inside(self) -> bool:
        """The paper's default is outside the limit of a primary policy, and inside that of an excess one."""
        return self.expense == "inside" if self.expense else self.rank > 1


def complete_tower(known: Sequence[Policy], primary_limit: float) -> list[Policy]:
    """Rank the policies of one year, given from the bottom up, and fill each gap so that none drops down."""
    tower: list[Policy] = []
    for stated in known:
        below = tower[-1] if tower else None
        floor = below.top if below else 0.0
        gap = stated.attachment - floor
        if gap <= ROUNDING * floor:
            gap = 0.0
        policy = stated
        if stated.rank == UNRANKED:
            policy = replace(stated, rank=_derived_rank(stated, below.rank if below else 0, gap, primary_limit))
        if gap:
            lowest_rank = min(below.rank + 1, policy.rank) if below else min(max(policy.rank - 1, 0), 1)
            tower += _fill(policy, floor, lowest_rank, primary_limit)
        tower.append(policy)
    return tower


def _derived_rank(policy: Policy, rank_below: int, gap: float, primary_limit: float) -> int:
    """With nothing else to go by, the layers under a policy are taken to be no wider than it is."""
    if not gap:
        missing_layers = 0
    elif rank_below > 0:
        missing_layers = 1
    elif isnan(primary_limit):
        missing_layers = min(ceil(gap / policy.limit), MAX_RANK - 1)
    else:
        missing_layers = 1 if gap <= primary_limit else 2
    return rank_below + missing_layers + 1


def _fill(above: Policy, floor: float, rank: int, primary_limit: float) -> list[Policy]:
    """Other carriers' cover from `floor` up to a policy. A primary of unknown limit is an equal part of the gap."""
    gap = above.attachment - floor
    whole = Policy(above.year, rank, floor, gap, aggregate=gap if rank else inf)
    if rank != 1:
        return [whole]
    whole = replace(whole, guessed=isnan(primary_limit))
    if above.rank <= 2 or primary_limit >= gap:
        return [whole]
    width = gap / (above.rank - 1) if whole.guessed else primary_limit
    primary = replace(whole, limit=width, aggregate=width)
    excess = replace(whole, rank=2, attachment=primary.top, limit=gap - width, aggregate=gap - width)
    return [primary, excess]
