import ntpath
import os

import pandas as pd
import pytest

from tests.support import ROOT, cli, pick
from tests.triangles import SMALL, long_rows


def test_a_study_for_the_users_file_runs(tmp_path):
    ran = cli("init", "sample_data/book.csv", "-o", tmp_path)
    assert "data.value is 'paid'" in ran.err
    totals = cli("run", tmp_path / "study.yaml", "--json").table("mack.totals")
    assert round(pick(totals, "reserve", line="commercial_auto")) == 33_796
    assert (tmp_path / "reservecli.schema.json").read_bytes() == (ROOT / "configs" / "schema.json").read_bytes()


def test_odd_headers_and_file_names_survive(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = pd.DataFrame(long_rows(SMALL, other=1.5)).rename(columns={"value": "Paid: net # [x]"})
    frame.to_csv("#1 'book'.csv", index=False)
    cli("init", "#1 'book'.csv", "--value", "Paid: net # [x]")
    assert pick(cli("run", "study.yaml", "--json").table("mack.totals"), "total_se") == pytest.approx(16.7717, abs=1e-4)


def test_a_guess_does_not_switch_off_the_readers_checks(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    increments = long_rows([[100, 50, 25, 5, 2], [110, 58, 24, 8], [120, 50, 35], [130, 70], [140]])
    pd.DataFrame(increments).rename(columns={"value": "Paid (£)"}).to_csv("paid.csv", index=False)
    assert "--incremental" in cli("init", "paid.csv").err
    assert "Paid (£)" in (tmp_path / "study.yaml").read_text(encoding="utf-8")
    assert "--incremental" in cli("run", "study.yaml", code=2).err


def test_an_example_comes_with_its_data_and_credits(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli("init", "mack")
    assert {path.name for path in (tmp_path / "sample_data").iterdir()} == {"raa.csv", "SOURCES.md"}
    assert "52,135" in cli("run", "mack.yaml").out


def test_an_edited_study_is_not_replaced(tmp_path):
    (tmp_path / "study.yaml").write_text("mine")
    assert "--overwrite" in cli("init", "-o", tmp_path, code=2).err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_mistyped_example_gets_a_suggestion():
    assert "Did you mean 'bootstrap'?" in cli("init", "bootstap", code=2).err


def study_of(path, folder):
    cli("init", path, "-o", folder)
    return (folder / "study.yaml").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("columns", "likeliest"),
    [
        (["claim_count", "paid_losses"], "paid_losses"),
        (["PaidCount", "limit", "incurred", "CumPaidLoss"], "CumPaidLoss"),
        (["notification_delay", "policy_limit", "unpaid", "reported_loss"], "reported_loss"),
        (["payment_time", "PmtNo", "payment_size"], "payment_size"),
    ],
)
def test_the_likeliest_amounts(tmp_path, columns, likeliest):
    frame = pd.DataFrame(long_rows(SMALL))
    frame.assign(**dict.fromkeys(columns, frame.pop("value"))).to_csv(tmp_path / "paid.csv", index=False)
    assert f"  value: {likeliest}\n" in study_of(tmp_path / "paid.csv", tmp_path)


def test_claim_and_payment_numbers_are_not_segments(tmp_path):
    rows = [
        row | {"claim_no": claim, "pmt_no": payment} for row in long_rows(SMALL) for claim in "12" for payment in "12"
    ]
    pd.DataFrame(rows).to_csv(tmp_path / "paid.csv", index=False)
    assert "by:" not in study_of(tmp_path / "paid.csv", tmp_path)


@pytest.mark.parametrize(
    ("origin", "earned_only"),
    [
        ("origin", True),
        ("AY", True),
        ("policy_year", False),
        ("UWY", False),
        ("Treaty year", False),
        ("report year", False),
    ],
)
def test_accident_periods_are_earned_only(tmp_path, origin, earned_only):
    pd.DataFrame(long_rows(SMALL)).rename(columns={"origin": origin}).to_csv(tmp_path / "paid.csv", index=False)
    text = study_of(tmp_path / "paid.csv", tmp_path)
    assert ("\n  earned_only: true " in text) == earned_only
    assert "last_quarter_end" in text


def test_data_on_another_drive(tmp_path, monkeypatch):
    def across_drives(path, start):
        return ntpath.relpath("Z:\\paid.csv", "C:\\study")

    monkeypatch.setattr(os.path, "relpath", across_drives)
    assert (ROOT / "sample_data" / "raa.csv").as_posix() in study_of("sample_data/raa.csv", tmp_path)
    monkeypatch.undo()
    assert "52,135" in cli("run", tmp_path / "study.yaml").out
