"""The labels that published triangles give their ages and origins."""

import re
from collections.abc import Iterable

_LONGEST = 60
_AGE = re.compile(
    r"(?i)(?:(age|dev|development|lag|dy|months?|m|years?|yr|x|v|period|(?:dev|development)[ _.]?(?:year|period|lag))"
    r"[ _.]*)?([0-9]{1,3}(?:[.,][0-9]+)?(?:e\+0?[0-2])?)"
    r" ?(m|mos?|mths?|months?|y|yrs?|years?|quarters?|qtrs?)?\.?(?: ?(?:& ?)?\+)?"
)
_NUMBER_WORDS = (
    "one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen sixteen seventeen "
    "eighteen nineteen twenty"
)
_GERMAN_NUMBERS = "ein zwei drei vier fünf sechs sieben acht neun zehn"
_FRENCH_NUMBERS = "un deux trois quatre cinq six sept huit neuf dix"
_NUMBERS = {
    word: number
    for words in (_NUMBER_WORDS, _GERMAN_NUMBERS, _FRENCH_NUMBERS)
    for number, word in enumerate(words.split(), 1)
}
_FIRST_YEAR_END = re.compile(
    r"((as )?(at|of) )?(the )?(end of (the )?(\w+ )?year( of \w+)?|(\w+ )?year[ -]end)|(in )?(the )?same year"
    r"|(am |zum )?ende des \w*jahr(e)?s|im (anfall|schaden|ereignis)jahr"
    r"|(à |a )?(la )?fin de l.(année|exercice)( de \w+)?"
)
_SPAN = r"(\w+) (year|month|jahr|an)(?:e|s|\(s\)|\(e\))?"
_LATER = re.compile(rf"{_SPAN} (?:later|after|on|thereafter|später|danach|après|plus tard)|after {_SPAN}")
_AFTER = re.compile(rf"{_SPAN} after|after {_SPAN}")
_PLUS = re.compile(r"(?:n ?)?\+ ?([0-9]{1,2})")
_ORDINAL = re.compile(r"([0-9]{1,2})(?:st|nd|rd|th)(?: development)? (year|quarter|month)")
_NOTE = r"(?:[0-9]{1,2}|[a-z])"
_STATUS = r"[(\[]?(?:unaudited|audited|restated)[)\]]?"
_MARKS = re.compile(
    rf"(?i)(?:[ ,]*(?:[*#†‡§¹²³⁰⁴-⁹⁽⁾ᵃᵇᶜ]|[(\[](?:notes? )?{_NOTE}(?:, ?{_NOTE})*[)\]]|{_STATUS}))+$"
    rf"|^{_STATUS} +|(?<=[0-9r]) ?\.{{3,}}$"
)
_LINE_NUMBER = re.compile(r"[0-9]{1,2}[.)] +(?=[0-9]{4}$|(?i:prior))")
_EARLIER = r"(?:prior|earlier|before|older|previous)"
_PRIOR = re.compile(
    rf"(?i)(?:all )?{_EARLIER}(?: \w+)?(?: years?| periods?)?|\w*[0-9]{{2}}\w* ?(?:&|and|or|\+)? ?\(?{_EARLIER}\)?"
    r"(?: years)?|(?:pre|prior to|up to|<=?|≤)[ -]?[0-9]{4}"
    r"|vorjahre|frühere jahre|(?:années |exercices |años )?ant[eé]ri(?:eure?s|ores)"
)
_YEARS_BACK = re.compile(r"(?i)(?:year )?[NTY](?: ?[-\u2013\u2212] ?([0-9]{1,2}))?")


def unmarked(text: str) -> str:
    """A label without its footnote marks, as in `2024 (1)`, or the number of its line in a form, as in `2. 2019`."""
    if len(text) > _LONGEST:
        return text
    text = _MARKS.sub("", text.replace("\xa0", " "))
    number = _LINE_NUMBER.match(text)
    return text[number.end() :] if number else text


def match_age(text: str) -> re.Match[str] | None:
    """An age or a lag. The groups are a word before it, its number, and its unit."""
    return _AGE.fullmatch(text) or _AGE.fullmatch(_in_figures(unmarked(text)))


def age_number(text: str) -> float | None:
    age = match_age(text)
    return float(age[2].replace(",", ".")) if age else None


def count_from_start(texts: Iterable[str]) -> bool:
    """Whether the labels run `After 1 year`, `After 2 years`, with no end of the origin year for them to be after."""
    labels = [text for text in texts if match_age(text)]
    return bool(labels) and all(_AFTER.fullmatch(_words(unmarked(label))) for label in labels)


def _words(text: str) -> str:
    return " ".join(text.casefold().strip("-\u2013\u2014•: ").split())


def _in_figures(text: str) -> str:
    """Annual accounts count from the end of the origin year, which is age 12."""
    words = _words(text)
    if _FIRST_YEAR_END.fullmatch(words):
        return "12 months"
    if plus := _PLUS.fullmatch(words):
        return plus[1]
    if ordinal := _ORDINAL.fullmatch(words):
        return f"{ordinal[1]} {ordinal[2]}"
    if later := _LATER.fullmatch(words):
        count, unit = filter(None, later.groups())
        number = int(count) if count.isdecimal() else _NUMBERS.get(count)
        if number is not None:
            return f"{12 + number * (1 if unit == 'month' else 12)} months"
    return text


def is_prior(text: str) -> bool:
    """Whether the label stands for all the origins before the first, as `Prior` and `2014 and earlier` do."""
    return len(text) <= _LONGEST and bool(_PRIOR.fullmatch(unmarked(text)))


def years_back(text: str) -> int | None:
    """5 for the `N-5` of a supervisor's template, and 0 for `N`."""
    label = _YEARS_BACK.fullmatch(text)
    return int(label[1] or 0) if label else None
