# Three ways to discount. The yield curve and the unpaid losses are invented; see sample_data/discount/SOURCES.md.
#
#   reservecli run configs/discount.yaml

title: Discounting

discount:
  # 1. The reserve of another analysis, on a yield curve, with both margins.
  - name: book
    from: mack
    yield_curve: ../sample_data/discount/yield_curve.csv   # or discount_rate: 0.05
    confidence_level: 0.75      # an IFRS 17 risk adjustment
    cost_of_capital: 0.06       # a risk margin on one-year risk at capital_level (0.995)

  # 2. A pattern alone gives factors. This is Neyer's example: 71.81% at 6%, and a tax factor of 0.8396 at age 12.
  - name: excess_factors
    payment_pattern: ../sample_data/discount/excess_pattern.csv
    rates: [0.05, 0.06, 0.07, 0.09]
    tax_pattern: ../sample_data/discount/tax_pattern.csv
    tax_discount_rate: 0.075

  # 3. Unpaid losses by age, paid out on factors that stop short and are closed with a straight line.
  - name: excess_reserve
    unpaid: ../sample_data/discount/unpaid.csv
    payment_pattern: ../sample_data/discount/excess_factors.csv
    ultimate_year: 16
    discount_rate: 0.06

mack:
  data: {path: ../sample_data/book.csv, value: paid, by: [line]}
  correlation: 0.25
