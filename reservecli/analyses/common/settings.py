"""Types and blocks of settings that several commands share."""

from typing import Annotated

from pydantic import Field

from reservecli.settings import DEFAULT_LEVELS, Flag, Levels, Model, Rate, Simulations

MOST_YEARS = 200


Yield = Annotated[Rate, Field(gt=-1, lt=1)]


class LevelSettings(Model):
    levels: Annotated[Levels, Flag()] = Field(default_factory=DEFAULT_LEVELS.copy)
    """The probability levels of the quantiles, as decimals."""


class Simulating(LevelSettings):
    """The settings of every command that simulates."""

    simulations: Annotated[Simulations, Flag()] = 10_000
    """How many outcomes to simulate."""
    save_simulations: Annotated[bool, Flag()] = False
    """Write every simulated outcome, in total and by part, to Parquet files under --out."""
