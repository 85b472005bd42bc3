"""Matches the segments of ULAE or a discount with the ledger's, which may be finer."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from reservecli.analyses.estimate import Estimate, Upstream
from reservecli.analyses.handover import Handover, convert
from reservecli.analyses.ledger.account import Account
from reservecli.core.arrays import Floats
from reservecli.core.ledger.cents import spread
from reservecli.errors import EmptySegmentError, InputError, SegmentError, listing
from reservecli.inputs.table import simplify
from reservecli.results import Key, passed_on, segment_name


@dataclass(frozen=True)
class Group:
    """The ledger's segments that make up one segment of another analysis."""

    source: Handover
    key: Key
    accounts: Mapping[Key, Account]
    complete: bool
    """False if some of them failed, and have no account."""

    def estimate(self) -> Estimate:
        """Its warnings go to each of them, but for those of the losses: each has its own of these already."""
        source = self.source
        estimate = convert(source.upstream.estimate(self.key), source.name, source.needs)
        for account in self.accounts.values():
            of_the_losses = passed_on(account.source, "")
            account.warnings += [text for text in estimate.warnings if not text.startswith(of_the_losses)]
        return estimate


def book_groups(
    source: Handover, by: Sequence[str], losses: Mapping[Key, Account | SegmentError], book: Callable[[Group], None]
) -> dict[Key, SegmentError]:
    """Call `book` for each group. Returns the segments of those for which it failed."""
    setting = source.context.study[source.name].command
    live = [key for key, one in losses.items() if not isinstance(one, EmptySegmentError)]
    members = _members(source.upstream, setting, by, live)
    failures = _failed_elsewhere(source.upstream, by, members)
    for group, keys in members.items():
        accounts = {key: account for key in keys if isinstance(account := losses[key], Account)}
        if not accounts:
            continue
        try:
            book(Group(source, group, accounts, complete=len(accounts) == len(keys)))
        except SegmentError as error:
            # An empty segment of the other analysis is still a failure here, where there are losses.
            failures |= dict.fromkeys(accounts, SegmentError(str(error)))
    return failures


def _failed_elsewhere(
    upstream: Upstream, by: Sequence[str], members: Mapping[Key, Sequence[Key]]
) -> dict[Key, SegmentError]:
    """Its failures where the ledger has no losses, as for a line that the extract has lost. They bar a total too."""
    failures = {}
    for key, result in upstream.segments.items():
        if key in members or isinstance(result, Estimate | EmptySegmentError):
            continue
        values = dict(zip(map(simplify, upstream.by), key, strict=True))
        own = tuple(values.get(simplify(column), "") for column in by)
        failures[own] = SegmentError(f"It has no result from {upstream.name}: {result}")
    return failures


def _members(upstream: Upstream, setting: str, by: Sequence[str], keys: Sequence[Key]) -> dict[Key, list[Key]]:
    """The ledger's segments, under the key that they have in the other analysis."""
    ours = list(map(simplify, by))
    if not set(map(simplify, upstream.by)) <= set(ours):
        raise InputError(
            f"ledger.{setting}: {upstream.name} is split by {listing(upstream.by)} and the ledger by "
            f"{listing(by) or 'nothing'}, so its segments are not sums of the ledger's. Give both the same `by`."
        )
    places = [ours.index(simplify(column)) for column in upstream.by]
    groups: dict[Key, list[Key]] = {}
    for key in keys:
        groups.setdefault(tuple(key[place] for place in places), []).append(key)
    reserved = [key for key, one in upstream.segments.items() if isinstance(one, Estimate) and one.reserve]
    if strays := [key for key in reserved if key not in groups]:
        raise InputError(
            f"ledger.{setting}: {upstream.name} has a reserve for {segment_name(upstream.by, strays[0])}, where the "
            "ledger has no losses to spread it over. Check the spelling, or book it with `add`."
        )
    return groups


def spread_over(amount: float, *keys: Sequence[Floats]) -> list[Floats]:
    """Spread whole cents over the cells of several arrays. Each key has an array for each of them."""
    flat = [np.concatenate([np.ravel(part) for part in key]) for key in keys]
    ends = np.cumsum([part.size for part in keys[0]])
    parts = np.split(spread(amount, *flat), ends[:-1])
    return [part.reshape(like.shape) for part, like in zip(parts, keys[0], strict=True)]
