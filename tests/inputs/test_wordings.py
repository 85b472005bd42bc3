"""The published layouts again, in other publishers' words and on other machines."""

from pathlib import Path

import pytest

from reservecli.analyses.common.checked import flags
from reservecli.errors import InputError
from reservecli.inputs.reader import Reader
from reservecli.inputs.settings import TableSource
from tests.inputs.reading import AGES, YEARS, as_text, assert_small, book, long_text, only, read, wide_rows, write
from tests.support import cli
from tests.triangles import SMALL


def assert_plain(text, **data):
    found = book(text, **data)
    assert_small(only(found))
    assert not found.cautions


def turned(labels):
    return [["Accident year", *YEARS], *([label, *row[1:]] for label, row in zip(labels, by_age(), strict=True))]


def by_age():
    return list(zip(*wide_rows(), strict=True))[1:]


@pytest.mark.parametrize("mark", ["Unaudited {}", "(restated) {}", "{} (1,2)", "{}#", "{}......"])
def test_marks_on_either_side_of_a_year(mark):
    rows = [[year, *[""] * down, *SMALL[down]] for down, year in enumerate(YEARS)]
    assert_plain(as_text([["AY", *map(mark.format, YEARS)], *rows], ";"))


@pytest.mark.parametrize(
    "labels",
    [
        ["After 1 year", *(f"After {count} years" for count in range(2, 6))],
        [f"After {age} months" for age in AGES],
        ["At end of year", *(f"After {count} years" for count in range(1, 5))],
        ["At end of year", *(f"{count} year(s) later" for count in range(1, 5))],
        ["Am Ende des Anfalljahres", "Ein Jahr später", *(f"{count} Jahre später" for count in range(2, 5))],
        ["À la fin de l'année de survenance", "Un an après", "Deux ans après", "Trois ans après", "4 ans plus tard"],
    ],
)
def test_lags_in_words_start_at_age_12(labels):
    assert_plain(as_text(turned(labels)))


def test_units_and_a_caption_under_the_header():
    header, *body = turned(AGES)
    assert_plain(as_text([header, ["", *["£m"] * 5], ["Estimate of cumulative claims:"], *body]))


@pytest.mark.parametrize("lags", [["N", "N+1", "N+2", "N+3", "N+4"], ["+0", "+1", "+2", "+3", "+4"]])
def test_lags_with_a_plus(lags):
    assert_plain(as_text([["Survenance", *lags], *wide_rows()[1:]]))


@pytest.mark.parametrize("label", ["Vorjahre", "Exercices antérieurs"])
def test_prior_years_in_other_languages(label):
    header, *body = wide_rows()
    found = book(as_text([header, [label, 5, 6, 7, 8, 9], *body]))
    assert_small(only(found))
    assert "does not cover" in found.cautions[0]


@pytest.mark.parametrize("name", ["AY", "label"])
def test_origins_in_the_last_column(name):
    header, *body = wide_rows()
    assert_plain(as_text([[*header[1:], name], *([*row[1:], row[0]] for row in body)]))


@pytest.mark.parametrize("style", ['"{:,}"', "{:.3E}", "{}.0"])
def test_formatted_years_with_no_header_are_not_amounts(style):
    assert_plain(as_text([style.format(year), *amounts] for year, amounts in zip(YEARS, SMALL, strict=True)))


def test_a_triangle_aligned_by_spaces():
    rows = [["Accident year", *AGES], *([year, *amounts] for year, amounts in zip(YEARS, SMALL, strict=True))]
    assert_plain(as_text(rows, "    "))
    rows[2].pop(2)
    with pytest.raises(InputError):
        read(as_text(rows, "    "))


@pytest.mark.parametrize("column", [["Row", 1, 2, 3, 4, 5], ["Prämie", 300, 320, 310, 350, 390]])
def test_a_harmless_column_is_no_warning(column):
    assert_plain(as_text([cell, *row] for cell, row in zip(column, wide_rows(), strict=True)))


def test_numbered_calendar_years_beside_dated_origins():
    text = long_text("origin,dev,paid", lambda year, calendar, value, **_: f"{year},{calendar - 2018},{value}")
    with pytest.raises(InputError, match="calendar periods"):
        read(text)


@pytest.mark.parametrize("origins", [["x", "y"], ["1009", "1009"], ["", "?"]])
def test_no_usable_origin_is_no_fault(origins):
    text = as_text([["origin", "age", "paid"], *([origin, "x", 5] for origin in origins)])
    cli("mack", write(text), code=2)


def test_a_yes_or_no_written_as_a_decimal():
    table = Reader().table(TableSource(path=write("name,open\na,1.0\nb,0.0\nc,\n")), "table")
    assert flags(table, "open").tolist() == [True, False, False]


def test_messages_name_numbered_periods():
    path = write(as_text([["origin", 1, 2, 3, 4, 5], *([7 + down, *row] for down, row in enumerate(SMALL))]))
    assert "ends at period 3" in cli("mack", path, "--set", "development.exclude_valuations=[3]").err
    cli("mack", path, "--as-of", "9", "--out", "nine")
    cli("mack", path, "--as-of", "10", "--out", "ten")
    assert "period 9 to period 10" in cli("compare", "nine", "ten").out
    assert "valued at period 10, after" in cli("compare", "ten", "nine", code=2).err


def test_brackets_in_the_folder_of_a_config():
    Path("close [2023]/data").mkdir(parents=True)
    write(long_text(), "close [2023]/data/paid.csv")
    config = write("data: data/*.csv\nmack: {}\n", "close [2023]/study.yaml")
    assert cli("run", config, "--json", "--out", "results").table("mack.totals").latest.tolist() == [927]
    cli("verify", "results")


def test_a_file_that_excel_has_locked(monkeypatch):
    path = write(long_text())

    def locked(*_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(Path, "open", locked)
    assert "open in Excel" in cli("mack", path, code=2).err


def test_init_quotes_a_path_with_a_space():
    assert 'reservecli check "my study' in cli("init", write(long_text()), "--out", "my study").out
