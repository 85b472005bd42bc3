"""Gates on a movement that this run does not have."""

from collections.abc import Sequence

from reservecli.results import AnalysisResult, Message
from reservecli.study.config.settings import Gate
from reservecli.study.prior import movement
from reservecli.study.prior.folders import PriorFolders


def gates_without_movement(gates: Sequence[Gate], results: Sequence[AnalysisResult]) -> list[Gate]:
    by_name = {result.name: result.tables for result in results}
    idle = []
    for gate in gates:
        name, _, table = gate.table.partition(".")
        if (tables := by_name.get(name)) is None:
            continue
        lacks_table = table in movement.TABLE_NAMES and table not in tables
        lacks_column = gate.column in movement.COLUMNS and table in tables and gate.column not in tables[table].data
        if lacks_table or lacks_column:
            idle.append(gate)
    return idle


def judge_without_movement(gate: Gate, priors: PriorFolders) -> Message:
    """The first close must pass. But a prior that could not be followed must not let a later one through unchecked."""
    name, _, table = gate.table.partition(".")
    figure = f"{gate.table}.{gate.column}"
    if priors.found(name) and table != "restated":  # That table is left out when nothing was restated.
        return Message("error", f"Gate: {figure} could not be computed against the prior. See the warnings.", name)
    return Message("note", f"There is no movement to check for the gate on {figure}.")
