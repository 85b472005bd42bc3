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
_RARER_PERIODS = "halfyear|semester|yearquarter|yearqtr|yrqtr|yearmonth|yrmo|yrmth|yyyymm|ym|mo|mth|mon"

ORIGIN = _names(
    f"origin, origin|accident|acc|loss|occurrence|incident {_PERIODS}, ay|aq|accyear|dateofloss|dol|dateofaccident, "
    f"policy|underwriting|uw|treaty|report|reporting|notification {_PERIODS}, py|uy|uwy|yoa|yearofaccount|ry|cohort, "
    "year|quarter|month|period, "
    f"origin|accident|acc|loss|occurrence|occ|policy|underwriting|uw|report {_RARER_PERIODS}, "
    "yearsinwhichlosseswereincurred|yearofloss|yearoforigin|yearofaccident|yearofoccurrence, "
    "anfall|schaden|ereignis|zeichnungs|melde jahr, schade|ongevals jaar, "
    "annee|année|exercice survenance|desurvenance|desouscription, año|ano deocurrencia|ocurrencia|deorigen, "
    "anno diaccadimento|accadimento, survenance|annee|année|exercice|jahr|jaar|año|anno"
)
TRANSACTION = _names("transaction|trans|txn|tran|payment|pay|paid|booking|posting|accounting date|dt, datepaid")
DEVELOPMENT = _names(
    "age|development|dev|lag|ageto|maturity|delay, development|dev age|lag|months, age|lag|maturity months|inmonths, "
    f"age|lag years|quarters, months ofdevelopment|developed, development|dev {_PERIODS}|years|quarters, dy|months, "
    f"valuation|evaluation|eval|asof|asat, valuation|evaluation|eval|val|asof|asat|calendar|statement {_PERIODS}, cy, "
    f"transaction|payment {_PERIODS}, "
    f"development|dev|valuation|evaluation|eval|val|calendar|cal|transaction|payment {_RARER_PERIODS}, "
    f"cal|pay|pmt|trans year|yr|period|quarter|qtr|month, calendar, abwicklungs|entwicklungs|kalender|bilanz jahr, "
    "ontwikkelings|afwikkel jaar, annee|année dedeveloppement|dedéveloppement, "
    "developpement|développement|desarrollo|sviluppo, año|ano dedesarrollo, annodisviluppo"
)
AGE_FROM = _names("agefrom|fromage")
AGE_TO = _names("ageto|toage")

EXPOSURE = re.compile(r"prem|prämie|praemie|^prim[ae]s?$|^primesacquises$|exposure|payroll|^(n|g)?(ep|wp)$|caryears")
IDENTIFIER = re.compile(
    r"(?i)(^|[\W_]|claim|policy|gr|group|company)(id|no|nbr|number|code|key)$|^column \d+$|^unnamed"
    r"|^__index_level_\d+__$"
)
SEGMENT = re.compile(r"(company|line|lob|segment|state|region|class|entity|group|single|index)$")
INCREMENTAL = re.compile(r"(?i)increment|movement|(^|[\W_])incr($|[\W_])|^incr(?!e)|in.?period")
CHANGE = re.compile(r"(?i)change|delta|chg|transaction")
CUMULATIVE = re.compile(r"(?i)cumul|^cum|[\W_]cum($|[\W_])|(?<!year.)(?<!year)to.?date|(^|[\W_])itd($|[\W_])")
BALANCE = re.compile(r"^(?!.*(incur|reported|(?<!un)paid)).*(case|outstanding|reserve|open|bulk|ibnr|unpaid)|^os$")
"""Amounts that run down to nothing, and so look like increments."""
TOTAL = re.compile(
    r"(?i)((grand|sub)[ -]?)?totals?:?|sum|summe|(ins)?gesamt|gesamt(summe|ergebnis)|totale|totaal"
    r"|total g[eé]n[eé]ral|all( accident| underwriting| policy| origin)? years"
)
ALL_SEGMENTS = re.compile(rf"{TOTAL.pattern}|all( (?!other)\w+)?|all lines combined|combined|consolidated|overall")
"""Labels that mark a total if their amounts are the sum of the rest."""
POLICY_PERIOD = re.compile(
    r"policy|underwriting|^uw|uw(year|yr)|treaty|inception|yearofaccount|zeichnung|souscription|^(py|uy|yoa)$"
)
REPORT_PERIOD = re.compile(r"report|notif|melde|claimsmade|^ry$")
CALENDAR = re.compile(
    r"^(pay|pmt|paid|settle|cal|kalender|bilanz|val|eval|trans|txn|asof|asat|statement|booking|posting|accounting)|^cy$"
)
"""Of a development column, that its periods are those of the calendar."""
DELAY = re.compile(r"lag|delay|age|dev")
RECORD_NUMBER = re.compile(
    r"(claim|clm|payment|pmt|pay|transaction|trans|txn|policy|row|record)(id|no|nr|nbr|num|number|ref|reference|seq|key)"
)
CELL_CODE = re.compile(r"[CR][0-9]{4}")
"""How a Solvency II template names its columns and rows."""
TOTAL_CLUE = "tota|sum|gesamt|all|combined|consolidated"
"""Every label of a total has one of these in it."""
PRIOR_CLUE = "pr[ie]|earlier|before|older|up to|<|≤|vorjahr|früher|ant[eé]ri"
"""The same for a label such as `Prior`."""
_LOSSES = (
    re.compile(r"(?<!un)paid|payment|pmt"),
    re.compile(r"incur|reported"),
    re.compile(r"loss|claim|amount|value|size|cost"),
)
_NOT_LOSSES = re.compile(
    r"\b(counts?|cnt|number|num|nb|n|freq\w*|limits?|deductible|retention|time|delay|days|lag|ratio|severity|average)\b"
    r"|^policies$|(?<!ac)(?<!dis)counts?$"
)
_SIDE_AMOUNTS = re.compile(r"ulae|salvage|subro|recover|ceded")
CURRENCY = re.compile(r"currency(code)?|ccy")


def measure_of(value: str) -> Measure | None:
    """What ultimate less latest is, where the name of a triangle's amounts tells."""
    _, minus, taken_off = value.partition(" - ")
    if minus and re.search("paid|incurred|reported|case", simplify(taken_off)):
        return None
    if any(word in simplify(value) for word in ("incurred", "reported", "case")):
        return "ibnr"
    return "unpaid" if "paid" in simplify(value) else None


def _words(header: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", header).casefold()


def names_a_count(header: str) -> bool:
    return bool(re.search(r"\b(counts?|cnt|number|num|nb)\b|claimcounts?$", _words(header)))


def amount_rank(header: str) -> int:
    """Lowest for the likeliest amounts to reserve on: paid, incurred, other losses, the unknown, and then counts."""
    words = _words(header)
    if _NOT_LOSSES.search(words):
        return len(_LOSSES) + 1
    if _SIDE_AMOUNTS.search(words):
        return len(_LOSSES)
    return next((rank for rank, pattern in enumerate(_LOSSES) if pattern.search(words)), len(_LOSSES))


def could_be_losses(header: str) -> bool:
    """Unless the header says that it holds exposure, counts, ratios or codes."""
    return amount_rank(header) <= len(_LOSSES) and not EXPOSURE.search(simplify(header)) and not is_code(header)


def says_amounts(header: str) -> bool:
    name = simplify(header)
    return any(pattern.search(name) for pattern in (*_LOSSES, _SIDE_AMOUNTS, EXPOSURE, BALANCE))


def is_time(header: str) -> bool:
    dated = bare(header).endswith("date") and not bare(header).endswith("todate")
    return dated or goes_by(header, ORIGIN + DEVELOPMENT + TRANSACTION)


def is_code(header: str) -> bool:
    """Whether numbers under this header would name something. A column with no header could hold anything."""
    name = simplify(header)
    named = IDENTIFIER.search(header) and not re.fullmatch(r"column\d+", name)
    return bool(named or SEGMENT.fullmatch(name) or RECORD_NUMBER.fullmatch(name))


def goes_by(header: str, names: Sequence[str]) -> bool:
    return bare(header) in names


def bare(header: str) -> str:
    """A header without a unit in brackets, as in `Age (months)`, or the second half of a corner like `AY \\ Age`."""
    return simplify(re.sub(r"[(\[].*|(?<=\w\w)\s*[\\/].*", "", header))
