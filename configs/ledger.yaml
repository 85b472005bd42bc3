# From an invented claim extract to the figure to book: gross, ceded and net, by unit.
#
#   reservecli ledger --config configs/ledger.yaml
#
# configs/close.yaml adds layers and a prior, and with it the roll-forward.

title: The booked reserve

data:
  path: ../sample_data/close/claims.csv
  as_of: 2025-12-31
  earned_only: true
  by: [line]
  claim: claim_id                 # an excess treaty applies to each claim
  measures:
    paid: loss_paid + alae - salvage
    case: {balance: case_reserve}
    incurred: paid + case
  value: paid
  exposure: premium
  exposure_table: ../sample_data/close/premium.csv

ultimates: {incurred: incurred, loss_ratio: 0.70}
ulae: {from: ultimates, calendar: ../sample_data/close/ulae.csv, last_n: 3}
discount: {from: ultimates, discount_rate: 0.04, confidence_level: 0.75, cv: 0.15}

ledger:
  from: ultimates
  ulae: ulae
  discount: discount              # and its risk adjustment
  treaties:                       # in inuring order: the quota share takes 20% of what the excess treaty leaves
    - {name: xol, where: {line: [auto, liability]}, origins: {min: 2018}, retention: 500000, limit: 4500000}
    - {name: quota, share: 0.2}
  allocate: {to: [unit], by: case_reserve}    # paid and case reserves are each unit's own; IBNR follows this column

gates:
  - {table: ledger.booked, column: net, min: 0}
