"""The `subrogation` command."""

from reservecli.analyses.base import Analysis, Outcome, Task
from reservecli.analyses.subrogation import report, tables
from reservecli.analyses.subrogation.inputs import load
from reservecli.analyses.subrogation.settings import SubrogationSettings
from reservecli.core.subrogation.pursuit import Prospect, weigh_pursuit


def compute(task: Task[SubrogationSettings, dict[str, Prospect]]) -> Outcome:
    prospects = task.data
    pursuit = weigh_pursuit(list(prospects.values()))
    outcome = Outcome()
    tables.add_claims(outcome, prospects, pursuit)
    tables.add_parties(outcome, list(prospects), pursuit)
    tables.add_totals(outcome, pursuit)
    outcome.findings += report.findings(pursuit)
    if task.charted:
        outcome.charts.append(report.gains_chart(list(prospects), pursuit))
    return outcome


ANALYSIS = Analysis(
    title="Pursuit of subrogation",
    settings=SubrogationSettings,
    tables=tables.ALL,
    load=load,
    compute=compute,
    data_key="claims",
    example="reservecli subrogation sample_data/subrogation/claims.csv",
)
