"""The names that columns usually go by, likeliest first."""

import re
from collections.abc import Sequence

from reservecli.core.triangles.triangle import Measure


def simplify(header: str) -> str:
    """Headers match whatever their case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", header).casefold()


def _names(text: str) -> list[str]:
    """`a|b c|d` stands for ac, ad, bc and bd; a comma separates such groups."""
    found = []
    for group in text.split(","):
        firsts, _, seconds = group.strip().partition(" ")
        found += [first + second for first in firsts.split("|") for second in seconds.split("|")]
    return found


_PERIODS = "year|yr|period|half|quarter|qtr|month|date|dt"

ORIGIN = _names(
    f"origin, origin|accident|acc|loss|occurrence|incident {_PERIODS}, ay|aq|accyear|dateofloss|dol|dateofaccident, "
    f"policy|underwriting|uw|treaty|report|reporting|notification {_PERIODS}, py|uy|uwy|yoa|yearofaccount|ry|cohort, "
    "year|quarter|month|period"
)
TRANSACTION = _names("transaction|trans|txn|tran|payment|pay|paid|booking|posting|accounting date|dt, datepaid")
DEVELOPMENT = _names(
    "age|development|dev|lag|ageto|maturity|delay, development|dev age|lag|months, age|lag|maturity months|inmonths, "
    f"age|lag years|quarters, months ofdevelopment|developed, development|dev {_PERIODS}|years|quarters, dy|months, "
    f"valuation|evaluation|eval|asof|asat, valuation|evaluation|eval|val|asof|asat|calendar|statement {_PERIODS}, cy, "
    f"transaction|payment {_PERIODS}"
)
AGE_FROM = _names("agefrom|fromage")
AGE_TO = _names("ageto|toage")

EXPOSURE = re.compile(r"prem|exposure|payroll|^(n|g)?(ep|wp)$|caryears")
IDENTIFIER = re.compile(
    r"(?i)(^|[\W_]|claim|policy|gr|group|company)(id|no|nbr|number|code|key)$|^column \d+$|^unnamed"
)
SEGMENT = re.compile(r"(company|line|lob|segment|state|region|class|entity|group|single|index)$")
INCREMENTAL = re.compile(r"(?i)increment|movement|(^|[\W_])incr($|[\W_])|^incr(?!e)|in.?period")
CUMULATIVE = re.compile(r"(?i)cumul|^cum|[\W_]cum($|[\W_])|(?<!year.)(?<!year)to.?date|(^|[\W_])itd($|[\W_])")
BALANCE = re.compile(r"^(?!.*(incur|reported|(?<!un)paid)).*(case|outstanding|reserve|open|bulk|ibnr|unpaid)|^os$")
"""Amounts that run down to nothing, and so look like increments."""
TOTAL = re.compile(r"(?i)((grand|sub)[ -]?)?totals?:?|sum|summe|gesamt|totale|totaal|all years")
ALL_SEGMENTS = re.compile(rf"{TOTAL.pattern}|all( (?!other)\w+)?|all lines combined|combined|consolidated|overall")
"""Labels that mark a total if their amounts are the sum of the rest."""
POLICY_PERIOD = re.compile(r"^(policy|underwriting|uw|treaty|inception|yearofaccount)|^(py|uy|yoa)$")
CURRENCY = re.compile(r"currency(code)?|ccy")


def measure_of(value: str) -> Measure | None:
    """What ultimate less latest is, where the name of a triangle's amounts tells."""
    if any(word in simplify(value) for word in ("incurred", "reported", "case")):
        return "ibnr"
    return "unpaid" if "paid" in simplify(value) else None


def goes_by(header: str, names: Sequence[str]) -> bool:
    return bare(header) in names


def bare(header: str) -> str:
    """A header without a unit in brackets, as in `Age (months)`, or the second half of a corner like `AY \\ Age`."""
    return simplify(re.sub(r"[(\[].*|(?<=\w\w)\s*[\\/].*", "", header))
