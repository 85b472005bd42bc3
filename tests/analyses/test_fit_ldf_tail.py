"""What `fit-ldf` says of the part of its reserve that no data supports."""

import pytest

from tests.support import REFERENCE, analyse, cli, pick
from tests.triangles import long_rows

BOOK = REFERENCE / "partial-data" / "book.csv"


def on_curve(theta, **settings):
    """Six origins of 1,000, nearly on the curve x / (x + theta)."""
    ages = range(6, 72, 12)
    amounts = [[1000 * age / (age + theta) + (age + at) % 5 / 10 for age in ages[: 6 - at]] for at in range(6)]
    return analyse("fit-ldf", long_rows(amounts), **settings)


def share_beyond(theta, end):
    def growth(age):
        return age / (age + theta)

    return 6 * (growth(end) - growth(66)) / sum(growth(end) - growth(age) for age in range(6, 72, 12))


@pytest.mark.parametrize(
    ("theta", "settings", "warns"),
    [
        (6, {}, True),
        (6, {"truncate_age": 240}, False),
        (30, {"truncate_age": 216}, False),
        (30, {"truncate_age": 240}, True),
        (6, {"truncate_age": 132, "variance_power": 2}, False),
        (6, {"truncate_age": 240, "variance_power": 2}, True),
    ],
)
def test_a_large_share_beyond_the_data_is_warned_of(theta, settings, warns):
    tables = on_curve(theta, **settings)
    share = pick(tables["totals"], "beyond_data") / pick(tables["totals"], "reserve")
    assert share == pytest.approx(share_beyond(theta, settings.get("truncate_age", 1e9) - 6), abs=0.005)
    assert ("lies beyond age 72" in str(pick(tables["status"], "message"))) == warns


def test_the_defaults_show_the_amount_and_name_the_setting():
    ran = cli("fit-ldf", BOOK, "--value", "paid")
    assert "Beyond data" in ran.out
    assert "Set truncate_age" in ran.err


def test_discounting_reported_losses_is_warned_of():
    options = ("--truncate-age", 120, "--discount-rate", 0.04)
    assert "timing is that of reporting" in cli("fit-ldf", BOOK, "--value", "reported", *options).err
    assert "timing is that of reporting" not in cli("fit-ldf", BOOK, "--value", "paid", *options).err
