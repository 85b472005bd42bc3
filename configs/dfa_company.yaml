# Three years of a five-line insurer, with its opening reserves and their risk taken from a bootstrap of its triangles.
# The triangles are real (thousands of US dollars; see sample_data/SOURCES.md). The surplus, the new business and the
# treaties are invented, and the economy is that of dfa.yaml.
#
#   reservecli dfa -c configs/dfa_company.yaml

title: Three-year plan from year-end 1997
seed: 1997

data: {path: ../sample_data/book.csv, value: paid, by: [line]}
bootstrap: {simulations: 10000}

dfa:
  from: bootstrap               # a segment that is not under `lines` runs off, as products_liability does here
  simulations: 50000
  horizon_years: 3
  surplus: 60000
  growth: 0.04
  correlation: 0.25             # between every pair of lines

  # Or, instead of these three models: scenarios: ../sample_data/dfa/scenarios.csv
  interest_rates: {model: cir, initial_rate: 0.05, speed: 0.2, mean_rate: 0.06, volatility: 0.075, risk_price: 0.03}
  inflation:
    initial_quarterly_ratio: 1.0075
    lag_mean: 0.9994
    spread_10y_1y: -0.2668
    spread_10y_5y_lag2: 0.8486
    spread_6m_3m_lag3: 0.7182
    sd: 0.0051
  equity: {constant: 1.02316, inflation_change: -2.7113, relative_spread: 11.869, sd: 0.0721}

  lines:
    workers_compensation:
      premium: 66000
      expense_ratio: 0.27
      small_losses: {mean: 42000, cv: 0.10}
      large_losses: {frequency: 12, contagion: 0.02, threshold: 250, pareto_shape: 1.7, policy_limit: 20000}
      payment_pattern: [0.30, 0.33, 0.16, 0.09, 0.05, 0.03, 0.02, 0.02]
    private_passenger_auto:
      premium: 38000
      expense_ratio: 0.25
      small_losses: {mean: 29000, cv: 0.07}
      payment_pattern: [0.33, 0.27, 0.17, 0.12, 0.07, 0.04]
    commercial_auto:
      premium: 25000
      expense_ratio: 0.28
      small_losses: {mean: 15000, cv: 0.10}
      large_losses: {frequency: 7, contagion: 0.02, threshold: 250, pareto_shape: 1.6, policy_limit: 5000}
      payment_pattern: [0.27, 0.23, 0.18, 0.15, 0.10, 0.07]
    other_liability:
      premium: 19500
      expense_ratio: 0.30
      small_losses: {mean: 9000, cv: 0.15}
      large_losses: {frequency: 6, contagion: 0.05, threshold: 250, pareto_shape: 1.3, policy_limit: 10000}
      payment_pattern: [0.14, 0.17, 0.20, 0.18, 0.13, 0.09, 0.05, 0.04]

  strategies:
    short: {bond_1: 1}
    ladder: {bond_1: 0.2, bond_3: 0.4, bond_7: 0.4}
    balanced: {bond_5: 0.8, equity: 0.2}

  cases:
    gross: {reserve_inflation: true}
    excess:
      reserve_inflation: true
      excess: {attachment: 1000, limit: 19000, loading: 0.35}
    full:                       # they apply in this order
      reserve_inflation: true
      excess: {attachment: 1000, limit: 19000, loading: 0.35}
      quota_share: {lines: [other_liability], share: 0.4, commission: 0.28}
      stop_loss: {attachment: 108000, limit: 20000, loading: 0.6}

  selected: {case: excess, strategy: balanced}   # charted in detail, and what `capital` takes
