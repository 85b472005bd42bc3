"""Input tables, declared as settings are. docs/architecture.md shows how to use them."""

from reservecli.analyses.common.declared.columns import (
    Amount,
    Choice,
    InputColumn,
    Name,
    Number,
    Origins,
    Proportion,
    Unparsed,
    Whole,
    YesNo,
)
from reservecli.analyses.common.declared.table import InputTable

__all__ = [
    "Amount",
    "Choice",
    "InputColumn",
    "InputTable",
    "Name",
    "Number",
    "Origins",
    "Proportion",
    "Unparsed",
    "Whole",
    "YesNo",
]
