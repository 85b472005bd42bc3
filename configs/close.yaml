# One config for every quarter end, from an invented claim extract to the figure to book. docs/quarter-end.md follows
# it through a year.
#
#   reservecli run configs/close.yaml --as-of 2025-03-31 --out 'results/{as_of}'

title: Quarterly close
seed: 2025

data:
  path: ../sample_data/close/claims.csv
  as_of: 2025-12-31             # the sample's last close; with a live extract, write last_quarter_end
  earned_only: true             # every analysis covers the accidents up to as_of, and no others
  by: [line]
  claim: claim_id
  measures:                     # usable wherever a column of amounts is
    paid: loss_paid + alae - salvage
    case: {balance: case_reserve}     # each claim's latest value, not a sum
    incurred: paid + case
    reported_counts: {count: reported}
    closed_counts: {count: closed, where: {status: closed}}
  value: paid
  layers:                       # adds the segment column `layer`
    cat: {where: {cat_code: {not: none}}}
    attritional: {cap: 500000}
    large: rest                 # what is above the cap
  exposure: premium
  exposure_table: ../sample_data/close/premium.csv    # by quarter; cut at as_of

prior: results                  # beside this file: the latest folder in it that is valued before as_of

ultimates:
  incurred: incurred
  development:                  # here and not at the top, because blend keeps to its own factors
    selected: {12-24: volume_5} # a span means the same at every date
  loss_ratio: 0.65              # of the attritional layer
  hold: [patterns, loss_ratios, weights]    # as in the prior, so that only the data moves the reserve

blend:                          # the range, of whole claims
  incurred: incurred

ulae:
  from: ultimates
  calendar: ../sample_data/close/ulae.csv   # by quarter; added up into years that end at as_of
  last_n: 3

discount:
  from: ultimates
  risk_from: blend
  discount_rate: 0.04
  confidence_level: 0.75

ledger:
  from: ultimates
  ulae: ulae
  discount: discount            # and its risk adjustment
  # add: [asbestos]             # reserves from other analyses
  treaties:                     # in inuring order
    - {name: xol, where: {line: [auto, liability]}, origins: {min: 2018}, retention: 500000, limit: 4500000}
    - {name: quota, share: 0.2}
  allocate: {to: [unit], by: case_reserve}

materiality:
  from: blend
  centre_on: ledger             # its net, nominal loss reserve
  carried: ../sample_data/close/carried.csv # the rows of as_of

segments:
  - where: {line: liability}
    development: {tail: 1.02}
    ultimates:
      development: {selected: {24-36: 1.90}}
    note: Suits are still open at the oldest age, and payments in the third year are too few to average.

# Earlier accident years may move by 5% of the prior reserve. The first close has no prior, and passes.
gates:
  - {table: ultimates.movement, column: relative_reserve, where: {statistic: prior_development}, min: -0.05, max: 0.05}
