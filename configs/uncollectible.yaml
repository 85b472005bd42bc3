# The reserve for uncollectible reinsurance on the example of Pastor, in thousands. The failure rates are the paper's
# illustrations: bring your own.
#
#   reservecli run configs/uncollectible.yaml

title: Uncollectible reinsurance at the end of 2002
seed: 1

uncollectible:
  as_of: 2002-12-31
  recoveries: ../sample_data/uncollectible/recoveries.csv   # or `from: asbestos`, as in asbestos.yaml
  reinsurers: ../sample_data/uncollectible/reinsurers.csv
  failure_rates: ../sample_data/uncollectible/failure_rates.csv
  offset_schedule: ../sample_data/uncollectible/offset_schedule.csv   # for A; the others run off with recoveries
  mode: permanent       # permanent | floor | paper
  correlation: 0        # above 0, reinsurers tend to fail in the same year
  simulations: 100000
  # draws: ../sample_data/uncollectible/draws.csv   # with mode paper, the paper's worked trial
