# One reserve from paid, incurred and premium for each of one insurer's five lines (see sample_data/SOURCES.md).
#
#   reservecli run configs/blend.yaml

title: Blend of paid and incurred
seed: 1

data:
  path: ../sample_data/book.csv
  value: paid
  exposure: premium             # optional, and it steadies the young origins
  by: [line]

blend:
  incurred: reported            # paid plus case reserves, without IBNR: a column, or a file
  correlation: 0.25             # the default, between every pair of lines
  # credibility: false          # take the incurred factors as they are
  # peers: line                 # with `by: [company, line]` and ten or more companies

segments:
  - where: {line: workers_compensation}
    development:
      tail: {factor: 1.04, se: 0.015}     # the one part of `development` that blend takes
    note: Medical payments go on after ten years. The tail is invented for this example.
  - where: {line: private_passenger_auto}
    blend: {weight: 0.5}                  # on incurred; the data would give it 0.84
    note: Case reserving is thought to have changed. The reason is invented for this example.
