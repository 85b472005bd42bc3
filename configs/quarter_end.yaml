# A year-end study of one insurer's five lines, from data to a selected, discounted and gated reserve. The triangles and
# carried reserves are real (thousands of US dollars; see sample_data/SOURCES.md). The selections, loss ratios, claim
# expenses, yields and limits are invented, to show what a study can do.
#
#   reservecli run configs/quarter_end.yaml --out results/quarter_end

title: Year-end 1997 reserve study
seed: 1997
report: {currency: USD, unit: thousands}

data:
  path: ../sample_data/book.csv
  origin: accident_year
  development: age
  value: paid
  exposure: premium
  by: [line]
  as_of: 1997-12-31

# One selection, honoured by every method that is built on link ratios.
development:
  average: volume

# 1. Indications, and how uncertain they are.
mack:
  correlation: 0.25             # between every pair of lines, for the total

bootstrap:
  simulations: 10000
  correlation: 0.25

blend:                          # the range that holds on real outcomes; the two above are too narrow
  incurred: reported            # the column of paid plus case reserves
  correlation: 0.25

fit-ldf:
  name: clark
  method: cape_cod
  curve: weibull
  truncate_age: 240
  correlation: 0.25

# 2. The selection.
ultimates:
  incurred: reported
  loss_ratio: ../sample_data/ultimates/loss_ratios.csv
  selection:                    # the last rule to fit an origin wins
    - weights: [paid_chain_ladder, incurred_chain_ladder]
    - max_age: 24
      weights: [paid_bornhuetter_ferguson, incurred_bornhuetter_ferguson]
      note: Too young for the chain ladder.

# 3. What follows from it: claim handling costs, present value, and an opinion on the carried reserve.
ulae:
  from: ultimates
  calendar: ../sample_data/ulae/book_ulae.csv
  weights: [0.5, 0.5, 0]        # opening, maintaining and closing a claim
  pure_ibnr_share_of_latest: 0.05
  last_n: 5

discount:
  from: ultimates
  risk_from: blend
  yield_curve: ../sample_data/discount/yield_curve.csv
  confidence_level: 0.75
  cost_of_capital: 0.06

materiality:
  from: blend
  centre_on: ultimates
  carried: ../sample_data/carried.csv
  against: [mack]

segments:
  - where: {line: workers_compensation}
    development:
      tail: {curve: exponential}
    ultimates:
      development_for:
        incurred: {tail: 1.015}
    note: Medical payments go on after ten years.
  - where: {line: other_liability}
    development: {tail: 1.03}
    note: Suits are still open after ten years.
  - where: {line: products_liability}
    development:
      exclude_high: {12: 1}
    note: The first-year amounts are tiny, and the highest link ratio from them is not expected to recur.

# A breach still writes everything, and exits with 4.
gates:
  - {table: ultimates.totals, column: reserve, min: 0}
  - {table: discount.totals, column: duration, max: 5}
  - {table: mack.totals, column: cv, max: 0.30, where: {line: workers_compensation}}

# Only `reservecli compare OLD NEW -c` this file acts on this section.
compare:
  gates:
    - {table: ultimates.portfolio, column: relative_reserve, where: {statistic: prior_development}, min: -0.10, max: 0.10}
