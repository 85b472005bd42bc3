"""The small triangle in the shapes that real data has. Each case is a study without its analyses."""

from tests.triangles import SMALL, changed, long_rows

FLAT = [[100, 150, 150, 150, 150], [110, 168, 168, 168], [120, 170, 170], [130, 200], [140]]
INCREMENTS = [[100, 50, 25, 5, 2], [110, 58, 24, 8], [120, 50, 35], [130, 70], [140]]
NOTHING_AT_36 = [[100, 50, None, 5, 2], [110, 58, None, 8], [120, 50], [130, 70], [140]]
DRIFTING = [[200, 190, 184, 181, 180], [220, 207, 201, 199], [240, 229, 220], [260, 246], [280]]
LATE_FALLS = [
    [100, 150, 175, 180, 179, 179],
    [110, 168, 192, 200, 200],
    [120, 170, 205, 209],
    [130, 200, 233],
    [140, 205],
    [150],
]
_BY_QUARTER = [3, 11, 24, 40, 55, 66, 74, 80, 85, 88, 91, 93, 95, 96, 97, 97.8, 98.4, 98.9, 99.3, 99.6]
QUARTERLY = [
    [level * _BY_QUARTER[quarter] / 100 + (quarter * 7 + row * 3) % 5 for quarter in range(4 * (5 - row))]
    for row, level in enumerate([1000, 1100, 1250, 1300, 1400])
]


def restated(**columns):
    """The small triangle's rows, with columns made from each cell's origin year and its lag from 0."""
    return [
        {**{name: make(row["origin"], row["age"] // 12 - 1) for name, make in columns.items()}, "value": row["value"]}
        for row in long_rows(SMALL)
    ]


def dated(name, make):
    return restated(origin=lambda year, lag: year, **{name: make})


def wide(filler):
    ages = ("12", "24", "36", "48", "60")
    return [
        {"origin": 2019 + row, **dict(zip(ages, [*amounts, *[filler] * row], strict=True))}
        for row, amounts in enumerate(SMALL)
    ]


def case(rows, development=None, **data):
    return {"data": {"rows": rows, **data}, **({"development": development} if development else {})}


def halves(rows):
    return [{**row, "cover": cover, "value": row["value"] / 2} for row in rows for cover in ("injury", "damage")]


INTERIM = [
    {"origin": 2019 + row, "age": 66 - 12 * row, "value": amount}
    for row, amount in enumerate([183, 201, 209, 220, 180, 60])
]
YOUNG = long_rows([[50, 80, 90], [60, 85], [70]], 2021)

PLAIN = case(long_rows(SMALL))

SAME_AS_PLAIN = {
    "future_zeros": case(wide(0)),
    "future_dashes": case(wide("-")),
    "increments": case(long_rows(INCREMENTS), incremental=True),
    "split_increments": case(halves(long_rows(INCREMENTS)), incremental=True),
    "split_and_summed": case(halves(long_rows(SMALL)), aggregate="sum"),
    "shuffled_text": case(sorted(dated("age", lambda _, lag: str(12 * lag + 12)), key=lambda row: row["value"] % 7)),
    "lags_from_0": case(dated("lag", lambda _, lag: lag)),
    "lags_from_1": case(dated("lag", lambda _, lag: lag + 1)),
    "valuation_years": case(dated("development", lambda year, lag: year + lag)),
    "valuation_dates": case(dated("valuation", lambda year, lag: f"{year + lag}-12-31")),
}

OTHERS = {
    "early_zero": case(long_rows(changed(SMALL, 2020, 12, 0))),
    "zero_as_missing": case(long_rows(changed(SMALL, 2020, 12, 0)), {"zeros": "missing"}),
    "latest_zero": case(long_rows(changed(SMALL, 2023, 12, 0))),
    "negative": case(long_rows(changed(SMALL, 2020, 12, -10))),
    "hole": case(long_rows(changed(SMALL, 2020, 24, None))),
    "first_cell_missing": case(long_rows(changed(SMALL, 2019, 12, None))),
    "absent_origin": case([row for row in long_rows(SMALL) if row["origin"] != 2021]),
    "run_off": case(long_rows(SMALL[:4])),
    "shared_last_age": case(long_rows([amounts[:4] for amounts in SMALL])),
    "absent_increments": case(long_rows(NOTHING_AT_36), incremental=True),
    "drifting_down": case(long_rows(DRIFTING)),
    "june_valuations": case(dated("valuation", lambda year, lag: f"{year + lag}-06-30")),
    "interim_diagonal": case(long_rows(SMALL) + INTERIM),
    "july_origins": case(
        restated(origin=lambda year, _: f"{year - 1}-07-01", valuation=lambda year, lag: f"{year + lag}-06-30")
    ),
    "quarterly_ages": case(long_rows(QUARTERLY, months=3), {"last_n": 3}),
    "window": case(long_rows(changed(SMALL, 2019, 24, 170)), {"last_n": 3, "exclude_high": 1, "exclude_low": 1}),
    "flat": case(long_rows(FLAT)),
    "tail_below_1": case(long_rows(SMALL), {"tail": 0.98}),
    "late_falls": case(long_rows(LATE_FALLS, 2018), {"tail": "exponential"}),
}

REFUSED = {
    "undeclared_increments": case(long_rows(INCREMENTS)),
    "repeated_cells": case(halves(long_rows(SMALL))),
}
EMPTIED = case(long_rows(SMALL), {"last_n": 1, "exclude": [{"origin": 2022, "age": 12}]})
TWO_LINES = case([*long_rows(SMALL, line="old"), *({**row, "line": "young"} for row in YOUNG)], by="line")

COMMANDS = {
    "fit-ldf": {},
    "mack": {},
    "bootstrap": {"simulations": 200},
    "bayes": {"simulations": 200},
    "blend": {"simulations": 200},
    "ultimates": {},
    "emergence": {},
    "backtest": {"methods": ["mack"], "diagonals": 1},
    "ranges": {"method": "high_low"},
    "materiality": {},
}
