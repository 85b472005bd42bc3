"""Which headers of a wide table are ages or periods. One that starts like a year or an age is one."""

import re
from collections import Counter
from collections.abc import Sequence

from reservecli.inputs import names
from reservecli.inputs.cells.dates import is_period, is_serial
from reservecli.inputs.cells.grains import places_in_time
from reservecli.inputs.cells.labels import age_number, is_prior, match_age, unmarked, years_back

_SECOND_FIGURE = re.compile(r"(?i)\s*(?:[-\u2013/:]|to\b|vs?\b)\s*[0-9]|\s*%|\s*\(column [0-9]+\)")
"""What follows the first figure of a span such as 12-24, of a percentage, or of a header that is there twice."""


def read_headings(headers: Sequence[str]) -> dict[str, str]:
    """The age or period that each such header stands for."""
    templated = any(map(years_back, headers))
    plain = {
        header: header if _is_heading(header) else unmarked(header)
        for header in headers
        if _is_heading(unmarked(header)) or (templated and years_back(header) is not None)
    }
    # French triangles head their lags N, N+1, N+2.
    if "N" in headers and any(re.fullmatch(r"N ?\+ ?1", header) for header in headers):
        plain = {header: plain.get(header, "N+0") for header in headers if header in plain or header == "N"}
    worded = {header: start for header in headers if header not in plain and (start := _start(header))}
    if not worded:
        return plain
    # `2024 premium` beside `2024`, or beside ages, is something else about that year.
    counts = Counter(age_number(label) or label for label in [*plain.values(), *worded.values()])
    kinds = {match_age(label) is None for label in plain.values()} or {True, False}
    worded = {
        header: label
        for header, label in worded.items()
        if counts[age_number(label) or label] == 1 and (match_age(label) is None) in kinds
    }
    both = {header: label for header in headers if (label := plain.get(header) or worded.get(header))}
    places = list(places_in_time(list(both.values())))
    return both if places in (sorted(places), sorted(places, reverse=True)) else plain


def is_worded(header: str, label: str) -> bool:
    """Whether the header says more than its age or period and a footnote mark, which may mean that it is neither."""
    return label not in (header, unmarked(header), "N+0")


def _is_heading(text: str) -> bool:
    return bool(match_age(text)) or is_period(text) or is_serial(text)


def _start(header: str) -> str | None:
    """The longest beginning of a header that is an age or a period."""
    if len(header) > 80 or is_prior(header) or names.EXPOSURE.search(names.simplify(header)):
        return None
    for word in reversed(list(re.finditer(r"[^\W_]+|(?<=[0-9])", header))):
        for start in (header[: word.end()], header[: word.end()].rstrip("abcdefABCDEFpP")):
            if start and _is_heading(start):
                return None if _SECOND_FIGURE.match(header, len(start)) else start
    return None
