# One config for every quarter end, on an invented claim extract. docs/quarter-end.md follows it through a year.
#
#   reservecli run configs/close.yaml --as-of 2025-03-31 --out 'results/{as_of}'

title: Quarterly close
seed: 2025

data:
  path: ../sample_data/close/claims.csv
  origin: accident_date
  development: transaction_date
  value: paid
  incremental: true
  by: [line]
  as_of: 2025-12-31             # the sample's last close; with a live extract, write last_quarter_end
  earned_only: true             # every analysis covers the accidents up to as_of, and no others
  exposure: premium
  exposure_table: ../sample_data/close/premium.csv    # by quarter; cut at as_of

prior: results                  # beside this file: the latest folder in it that is valued before as_of

development:
  selected: {12-24: volume_5}   # a span means the same at every date

ultimates:
  incurred: incurred
  loss_ratio: 0.70
  hold: [patterns, loss_ratios, weights]    # as in the prior, so that only the data moves the reserve

mack:
  correlation: 0.25

bootstrap:                      # the range around the selection
  centre_on: ultimates
  correlation: 0.25

ulae:
  from: ultimates
  calendar: ../sample_data/close/ulae.csv   # by quarter; added up into years that end at as_of
  last_n: 3

discount:
  from: ultimates
  risk_from: bootstrap
  discount_rate: 0.04
  confidence_level: 0.75

materiality:
  from: bootstrap
  carried: ../sample_data/close/carried.csv # the rows of as_of
  against: [mack]

segments:
  - where: {line: liability}
    development:
      selected: {24-36: 1.90}
      tail: 1.02
    note: Suits are still open at the oldest age, and payments in the third year are too few to average.

# Earlier accident years may move by 5% of the prior reserve. The first close has no prior, and passes.
gates:
  - {table: ultimates.movement, column: relative_reserve, where: {statistic: prior_development}, min: -0.05, max: 0.05}
