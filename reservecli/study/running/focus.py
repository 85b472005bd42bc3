"""Which segments a report shows in full, and the one order that they keep in every analysis."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from reservecli.results import Key

_ALL_UP_TO = 12
_LARGEST = 5


@dataclass
class Focus:
    segments: int | None = 0
    """As `report.segments`."""
    _ranks: dict[tuple[str, ...], dict[Key, int]] = field(default_factory=dict)

    def order(self, by: tuple[str, ...], keys: Sequence[Key], sizes: Sequence[float]) -> list[int]:
        """Positions in `keys`, the largest first. The first analysis with a split measures size for the later ones."""
        ranks = self._ranks.setdefault(by, {})
        for position in sorted(range(len(keys)), key=lambda position: -sizes[position]):
            ranks.setdefault(keys[position], len(ranks))
        return sorted(range(len(keys)), key=lambda position: ranks[keys[position]])

    def in_full(self, count: int) -> int:
        """How many of `count` segments."""
        if self.segments is not None:
            return self.segments
        return count if count <= _ALL_UP_TO else _LARGEST
