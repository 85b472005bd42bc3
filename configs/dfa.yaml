# One year of a one-line insurer under four investment strategies and five cases, after Venter et al. (1998).
# The economy is the paper's, but for the price of risk and the opening inflation. The paper gives no company: this one
# is invented, and sized to come near the paper's results.
#
#   reservecli run configs/dfa.yaml
#
# See also dfa_company.yaml (several lines and years, reserves from triangles) and dfa_curves.yaml (the shape test).

title: Surplus by investment strategy and reinsurance
seed: 1

dfa:
  simulations: 50000
  horizon_years: 1
  # save_simulations: true      # to Parquet, with --out

  interest_rates: {model: cir, initial_rate: 0.05, speed: 0.2, mean_rate: 0.06, volatility: 0.075, risk_price: 0.03}
  inflation:                    # a quarterly regression on earlier inflation and on yield spreads
    initial_quarterly_ratio: 1.0075
    lag_mean: 0.9994
    spread_10y_1y: -0.2668
    spread_10y_5y_lag2: 0.8486
    spread_6m_3m_lag3: 0.7182
    sd: 0.0051
  equity: {constant: 1.02316, inflation_change: -2.7113, relative_spread: 11.869, sd: 0.0721}

  surplus: 2895
  lines:
    casualty:
      premium: 3500
      expense_ratio: 0.275
      small_losses: {mean: 1300, cv: 0.02}
      large_losses: {frequency: 60, contagion: 0.002, threshold: 5, pareto_shape: 1.2, policy_limit: 250}
      payment_pattern: [0.30, 0.23, 0.15, 0.11, 0.08, 0.05, 0.03, 0.02, 0.02, 0.01]
      prior_ultimates: [1950, 1950, 1950, 1950, 1950, 1950, 1950, 1950, 1950]   # net, latest first
      payment_cv: 0.04

  strategies:                   # bond_N is a par bond of N years
    short: {bond_1: 1}
    medium: {bond_3: 1}
    long: {bond_10: 1}
    stocks: {bond_10: 0.5, equity: 0.5}

  cases:                        # each is run under every strategy
    surplus_only: {liabilities: none}
    fixed: {liabilities: fixed, excess: {attachment: 50, loading: 0.28}}
    variable: {excess: {attachment: 50, loading: 0.28}}
    inflation: {reserve_inflation: true, excess: {attachment: 50, loading: 0.28}}
    more_reinsurance: {excess: {attachment: 5, loading: 0.28}}
