# The least that a company needs. The figures are invented.
#
#   reservecli dfa -c configs/dfa_least.yaml

dfa:
  surplus: 700
  tax_rate: 0.21
  yield_curve: [{term: 1, rate: 0.04}, {term: 10, rate: 0.045}]
  interest_rates: {model: hull_white, speed: 0.1, volatility: 0.01}
  equity: {mean: 0.08, volatility: 0.17}
  strategies: {current: {cash: 0.1, bond_5: 0.75, equity: 0.15}}
  lines:
    liability:
      {premium: 1000, expense_ratio: 0.3, small_losses: {mean: 650, cv: 0.12}, reserve: {amount: 1500, cv: 0.1}}
