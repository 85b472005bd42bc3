# The least that a study needs is an insured, its ground-up cost, and your own policy:
#
#   asbestos:
#     as_of: 2025
#     rule: pro_rata
#     insureds: [{insured: Acme, primary_limit: 1000000}]
#     projections: [{insured: Acme, year: 2026, indemnity: 4000000, expense: 2000000}]
#     coverage: [{insured: Acme, year: 1980, attachment: 1000000, occ_limit: 5000000, agg_limit: 5000000, share: 1}]
#
# The rest of this file shows every part, by the methods of Madigan and Metzner (2003). Each runs when its tables are
# given, so delete the ones that you do not need. The portfolio and the selections on it are invented. The paid history,
# the report pattern and the benchmarks are the paper's, and date from 2001.
#
#   reservecli run configs/asbestos.yaml

title: Asbestos liabilities at the end of 2001
seed: 1

asbestos:
  as_of: 2001

  # Insureds modelled from the ground up
  insureds: ../sample_data/asbestos/insureds.csv
  coverage: ../sample_data/asbestos/coverage.csv
  patterns: ../sample_data/asbestos/patterns.csv
  filing_years: ../sample_data/asbestos/filing_years.csv  # for insureds with no last_filing_year
  diseases: ../sample_data/asbestos/diseases.csv          # for insureds with no indemnity_severity
  projections: ../sample_data/asbestos/projections.csv    # one insured's cash flows from an outside study
  treaties: ../sample_data/asbestos/treaties.csv
  simulations: 10000
  count_correlation: 0.5      # no data can settle these two: see the correlations table
  severity_correlation: 0.5
  last_year_correlation: 0.5
  range_levels: [0.1, 0.9]    # the modelled low and high

  # Calibrated on the insureds that have a claims_estimate
  small_accounts: ../sample_data/asbestos/small_accounts.csv

  assumed:
    cedants: ../sample_data/asbestos/cedants.csv
    inadequacy: [1.0, 1.25, 1.75]   # low, medium, high
    scores:
      speed: {prompt: 1.0, slow: 1.15}
      quality: {good: 1.0, poor: 1.2}
      risk_type: {primary: 1.0, excess: 1.2, retrocession: 1.5}
      activity: {steady: 1.0, rising: 1.1}
  cessions:
    assumed: {ceded: 0.1, collectible: 0.9}

  pure_ibnr:
    judgmental: {factor: [0.2, 0.3, 0.5], base: ibner}
    emergence: {groups: ../sample_data/asbestos/new_defendants.csv, years: 20}
    potential_policies: ../sample_data/asbestos/potential_policies.csv
    report_pattern: ../sample_data/asbestos/report_pattern.csv
    report_year_trend: -0.02
    accounts: ../sample_data/asbestos/accounts.csv
    layer_bounds: [0, 250000, 500000, 1000000, 2500000, 5000000]
    policy_history: ../sample_data/asbestos/policy_history.csv
    weights: {account: 0.5, policy: 0.5}   # the other two are shown for comparison
    additional: [250000, 1000000]          # defendants not yet named

  paid_history: ../sample_data/asbestos/paid_history.csv
  benchmarks:
    survival_ratio: [8, 15]
    annual_gross_paid: [1000000, 1500000]
    annual_net_paid: [770000, 1250000]
    market_share: [0.0007, 0.0010]
    industry:
      year: 2000
      cumulative_paid: 21600000000
      ultimate: [55000000000, 70000000000]
      paid: ../sample_data/asbestos/industry_paid.csv

# The credit risk of those recoveries, by rating. It replaces the treaties' `collectible` shares.
uncollectible:
  from: asbestos
  reinsurers: ../sample_data/asbestos/reinsurers.csv
  failure_rates: ../sample_data/uncollectible/failure_rates.csv
  correlation: 0.25
