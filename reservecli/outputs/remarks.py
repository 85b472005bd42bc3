"""Messages for people: each said once with the segments that it concerns, the most money first."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from reservecli.errors import listing
from reservecli.outputs.display import money
from reservecli.results import Key, Level, Message, StudyResult, first_said, segment_name

_GRAVITY: Sequence[Level] = ("error", "warning", "note", "blank")
_FEW = 3
"""Up to this many segments, messages that differ in their figures are each given in full."""


@dataclass(frozen=True)
class Remark:
    level: Level
    text: str
    analysis: str = ""
    """The first to say it. Empty for the study as a whole."""
    segments: Sequence[Mapping[str, str]] = ()
    """Those that it concerns, the most money first."""
    amount: float | None = None
    """The money at stake: for a message, the reserve of its segments. None if there is no measure of it."""
    varies: bool = False
    """Whether the text has the figures of the first segment, and the others have their own."""

    @property
    def keys(self) -> list[Key]:
        return [tuple(segment.values()) for segment in self.segments]

    def about(self, most: int = _FEW) -> str:
        """The segments, as in "auto, property and 179 more"."""
        return listing((" / ".join(key) for key in self.keys), most)

    def brief(self) -> "Remark":
        """With the first sentence alone, which says what is wrong. The rest gives reasons and advice."""
        return replace(self, text=re.split(r"(?<=\.) (?=[A-Z])", self.text)[0])

    def located(self) -> str:
        """As `Message.located`, with the first few segments."""
        names = [segment_name(list(segment), tuple(segment.values())) for segment in self.segments]
        about = "; ".join(names) if len(names) <= _FEW else f"{names[0]} and {len(names) - 1:,} more segments"
        place = f"{self.analysis} ({about})" if about else self.analysis
        text = f"In the first: {self.text}" if self.varies else self.text
        return f"{place.strip()}: {text}" if place else text

    def worded(self) -> str:
        return f"For example, {' / '.join(self.keys[0])}: {self.text}" if self.varies else self.text


def grouped(result: StudyResult, messages: Iterable[Message], *, alike: bool = True) -> list[Remark]:
    """The gravest first. A message that several analyses pass on counts as the first one's.

    With `alike`, one remark stands for the messages of a kind.
    """
    stakes = _Stakes(result)
    distinct: dict[object, Message] = {}
    for message in messages:
        distinct.setdefault((message.level, first_said(message.text), *message.segment.items()), message)
    if not alike:
        return in_order(_remark([message], stakes) for message in distinct.values())
    # Where analyses are split differently, a warning that was passed on names other segments than the first did.
    originals = {message.text for message in distinct.values()}
    kinds: dict[object, list[Message]] = {}
    repeats: Counter[object] = Counter()
    for message in distinct.values():
        if first_said(message.text) != message.text and first_said(message.text) in originals:
            continue
        kind = (message.level, message.analysis, bool(message.segment), _wording(message.text))
        # Two messages of one kind about one segment are two things to know.
        repeats[kind, *message.segment.items()] += 1
        kinds.setdefault((kind, repeats[kind, *message.segment.items()]), []).append(message)
    remarks = [_remark(group, stakes) for of_a_kind in kinds.values() for group in _groups(of_a_kind)]
    return in_order(remarks)


def stake(remark: Remark) -> str:
    return money(remark.amount, 1000 * remark.amount) if remark.amount else ""


def in_order(remarks: Iterable[Remark]) -> list[Remark]:
    """What has no amount concerns the whole study, and comes first among its level."""
    return sorted(remarks, key=lambda one: (_GRAVITY.index(one.level), one.amount is not None, -abs(one.amount or 0.0)))


def _wording(text: str) -> tuple[str, ...]:
    """A text without its figures, and with a list of origins or cells the same however long it is."""
    words = re.findall(r"(?<![\w.])[^\W\d]\w*(?:\.\w+)*", first_said(text))
    return tuple(word for word in dict.fromkeys(words) if word not in ("and", "more"))


def _groups(alike: Sequence[Message]) -> Iterable[Sequence[Message]]:
    if len(alike) > _FEW:
        return [alike]
    by_text: dict[str, list[Message]] = {}
    for message in alike:
        by_text.setdefault(first_said(message.text), []).append(message)
    return by_text.values()


class _Stakes:
    """The reserve that a message bears on: its analysis's own, or else that of an analysis which it rests on."""

    def __init__(self, result: StudyResult) -> None:
        self._reserves: dict[str, dict[Key, float]] = {}
        for analysis in result.analyses:
            own: dict[Key, float] = {}
            for source in reversed(analysis.sources):
                own |= self._reserves.get(source, {})
            totals = analysis.tables.get("totals")
            if totals is not None and totals.spec.by_segment and "reserve" in totals.data:
                rows = zip(totals.segment.tolist(), totals.cells("reserve"), strict=True)
                own = {analysis.keys[position]: abs(reserve) for position, reserve in rows if reserve is not None}
            self._reserves[analysis.name] = own

    def of(self, message: Message) -> float | None:
        reserves = self._reserves.get(message.analysis)
        if not reserves:
            return None
        if not message.segment:
            return sum(reserves.values())
        return reserves.get(tuple(message.segment.values()), 0.0)


def _remark(messages: Sequence[Message], stakes: _Stakes) -> Remark:
    messages = sorted(messages, key=lambda message: -(stakes.of(message) or 0.0))
    amounts = [amount for message in messages if (amount := stakes.of(message)) is not None]
    first = messages[0]
    return Remark(
        first.level,
        first.text,
        first.analysis,
        [message.segment for message in messages if message.segment],
        sum(amounts) if amounts else None,
        varies=len({first_said(message.text) for message in messages}) > 1,
    )
