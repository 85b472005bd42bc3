# The examples of McNichols: an IBNR of 261,094,250, and loan pools that are covered 3.20 times. His loss ratios predate
# 2008, and his rating floors are for one class of asset: bring your own. Each of the parts also runs alone.
#
#   reservecli run configs/guaranty.yaml

title: Financial guaranty reserves

guaranty:
  # The portfolio's IBNR. This book has a column `developed`; otherwise give `pattern` or `amortisation`.
  book: ../sample_data/guaranty/book.csv
  as_of: 2010-12-31
  loss_ratio: 0.25
  method: bornhuetter_ferguson   # bornhuetter_ferguson | chain_ladder | expected_loss_ratio | cape_cod
  industry: ../sample_data/guaranty/industry.csv   # only a guide to loss_ratio

  # Loan pools, as shares of their initial par. Ages are in months.
  pools: ../sample_data/guaranty/pools.csv
  losses:
    prior: 0.075
    prior_through_age: 9
    selected: {3: 2.6, 6: 1.6, 9: 1.37, 12: 1.25, 15: 1.2, 18: 1.1, 21: 1.09, 24: 1.075, 27: 1.055, 30: 1.045,
               33: 1.033, 36: 1.03, 39: 1.02, 42: 1.01}
    last_age: 60                 # the curve's tail, which is shown beside the selected one
    tail: 1.0875
  defaults:
    prior: 0.14
    prior_through_age: 9
    selected: {3: 2.5, 6: 1.6, 9: 1.35, 12: 1.275, 15: 1.18, 18: 1.1, 21: 1.1, 24: 1.09, 27: 1.06, 30: 1.045,
               33: 1.035, 36: 1.03, 39: 1.015, 42: 1.012}
    last_age: 60
    tail: 1.08

  # This table has the paper's rounded `latest` and `ultimate`. Without those columns they come from the pools above.
  coverage: ../sample_data/guaranty/coverage.csv
  rating_floors: {AAA: 3.75, AA: 3.0, A: 2.5, BBB: 2.0}
