"""Types and blocks of settings that several commands share."""

from typing import Annotated

from pydantic import Field

from reservecli.settings import Rate

MOST_YEARS = 200


Yield = Annotated[Rate, Field(gt=-1, lt=1)]
