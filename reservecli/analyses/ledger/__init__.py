"""The `ledger` command."""

from reservecli.analyses.base import Analysis
from reservecli.analyses.ledger import tables
from reservecli.analyses.ledger.company import combine
from reservecli.analyses.ledger.compute import compute
from reservecli.analyses.ledger.inputs import load
from reservecli.analyses.ledger.settings import LedgerSettings

ANALYSIS = Analysis(
    title="Booked reserve",
    settings=LedgerSettings,
    tables=tables.ALL,
    load=load,
    compute=compute,
    combine=combine,
    example="reservecli ledger --config configs/ledger.yaml",
)
