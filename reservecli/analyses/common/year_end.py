"""The valuation date of a command that works by whole years."""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

_YEAR_END = re.compile(r"([0-9]{4})(?:-12-31|-12|Q4)")
_DURING_A_YEAR = re.compile(r"[0-9]{4}[-QH].*")


def _year(value: Any) -> Any:
    text = str(value).strip().upper()
    year_end = _YEAR_END.fullmatch(text)
    if year_end:
        return int(year_end[1])
    if _DURING_A_YEAR.fullmatch(text):
        raise ValueError("this command works by whole years. Give a year, or its December 31")
    return value


AS_A_YEAR = BeforeValidator(_year, json_schema_input_type=int | str)

YearEnd = Annotated[int, Field(ge=1, le=9000), AS_A_YEAR]
"""A year, which may be written as its last day: 2024 or 2024-12-31."""
