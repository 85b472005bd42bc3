"""What reading a declared table does unasked."""

from math import inf, nan
from types import SimpleNamespace

import pytest

from reservecli import InputError
from reservecli.analyses.base import Context
from reservecli.analyses.common.declared import Amount, Choice, InputTable, Name, Number, Unparsed, Whole, YesNo
from reservecli.analyses.common.join import SegmentJoin
from reservecli.errors import SegmentError
from reservecli.inputs.reader import Reader
from reservecli.inputs.settings import TableSource
from reservecli.marks import LOSS_RATIO
from tests.support import cli


class Treaties(InputTable):
    treaty = Name("")
    premium = Amount("", also=["earned_premium"])
    cap = Amount("", blank=inf, beside=premium)
    loss_ratio = Number("", absent=0.6, unit=LOSS_RATIO)
    basis = Choice("", among=["risks_attaching", "losses_occurring"], blank="losses_occurring")
    commuted = YesNo("", blank="no")

    key = ("treaty",)


class Recoveries(InputTable):
    treaty = Name("", of=Treaties.treaty, strict=False)
    year = Whole("")
    amount = Amount("")

    key = ("treaty", "year")
    repeats_add_up = True


class Scenarios(InputTable):
    scenario = Unparsed("")
    weight = Number("", blank=nan)

    other_columns = "A line."
    other_columns_are_amounts = True


@pytest.fixture
def context():
    return Context(SimpleNamespace(settings=None), Reader(), None, {}, {})


@pytest.fixture
def source(tmp_path):
    def write(text):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
        path.write_text(text.replace(";", "\n") + "\n", encoding="utf-8")
        return TableSource(path=str(path))

    return write


def said(context, level):
    return " ".join(text for kind, text in context.overall.messages if kind == level)


def test_columns_are_typed_and_take_their_other_names_and_defaults(context, source):
    text = "Treaty,Earned Premium,cap,basis,commuted;A,100,,Risks attaching,Yes;B,200,500,,"
    rows = Treaties.read(context, source(text), "t")
    assert (rows.treaty, rows.premium.tolist(), rows.cap.tolist()) == (["A", "B"], [100, 200], [inf, 500])
    assert (rows.basis, rows.commuted.tolist()) == (["risks_attaching", "losses_occurring"], [True, False])
    assert rows.split("treaty")["B"].loss_ratio.tolist() == [0.6]
    assert not context.overall.messages


@pytest.mark.parametrize(
    "text",
    [
        "treaty,premium,remarks;A,100,in total a poor year;B,200,",
        "treaty,premium;Care plus,100;Total Care,350;Motor,200",
        "treaty,premium;Motor,100;All risks,100",
        "treaty,premium;Motor,100;All risks,250;Home,200",
        "treaty,premium,loss_ratio;A,100,800%;B,200,2.5",
        "treaty,premium,policy_no,accident_year;A,100,17,2020;B,200,18,2021",
        "treaty,premium,cap,loss_ratio,brokerage;A,100,300,0.6,7;B,200,,0.7,8",
    ],
)
def test_a_sound_file_draws_no_warning_and_loses_no_row(context, source, text):
    assert len(Treaties.read(context, source(text), "t")) == text.count(";")
    assert not said(context, "warning")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("treaty,premium,los_ratio;A,100,0.7", "Did you mean 'loss_ratio'?"),
        ("treaty,premium,elr;A,100,0.7", "'elr' holds numbers but is not used"),
        ("treaty,premium;b,100;B,200", "'b' and 'B' differ only in case"),
        ("treaty,premium,loss_ratio;A,100,0.7;B,100,8", "row 3, column 'loss_ratio': 8 is read as 800%"),
        ("treaty,premium,cap;A,100,150%", "'150%' is read as an amount of 1.5"),
        ("treaty,premium,cap;A,2000,1.4", "beside a premium of 2,000"),
        ("treaty,premium,cap;A,2000,-", "a dash is read as zero"),
        ("treaty,premium;A,100;Total,350;B,200", "counts as data, since"),
        ("treaty,premium;A,100;Total Care,300;B,200", "counts as data, though"),
    ],
)
def test_a_slip_is_named(context, source, text, warning):
    Treaties.read(context, source(text), "t")
    assert warning in said(context, "warning")


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("treaty,premium;A,1;B,2;A,3", "row 4.*treaty A comes twice, here and in row 2"),
        ("treaty,premium,cap;A,1,#N/A", "row 2, column 'cap'.*spreadsheet error"),
        ("treaty,premium,loss_ratio;A,1,0.5;B,1,", "row 3, column 'loss_ratio': it is blank"),
        ("treaty,premium;A,-1", "0 or more"),
    ],
)
def test_a_bad_cell_is_refused(context, source, text, error):
    with pytest.raises(InputError, match=error):
        Treaties.read(context, source(text), "t")


@pytest.mark.parametrize(
    "text",
    [
        "line,treaty,year,amount;Total,A,1,30;Total,A,2,70;x,A,1,10;x,A,2,30;y,A,1,20;y,A,2,40",
        "line,treaty,year,amount;x,A,1,10;x,A,2,30;All lines,A,1,30;All lines,A,2,70;y,A,1,20;y,A,2,40",
        "line,treaty,year,amount;x,A,1,10;x,B,1,30;x,Total,1,40;y,A,1,20;y,B,1,40;y,Total,1,60;Total,Total,1,100",
        "line,treaty,year,amount;x,A,1,10;x,B,1,30;x total,A,1,40;y,A,1,20;y,B,1,40;Total y,A,1,60",
        "line,treaty,year,amount;x,A,1,10;x,B,1,30;Total,,,100;y,A,1,20;y,B,1,40",
    ],
)
def test_totals_are_left_out_wherever_they_stand(context, source, text):
    assert sorted(Recoveries.read(context, source(text), "r", ["line"]).amount) == [10, 20, 30, 40]


def test_a_nameless_row_of_sums_is_no_scenario(context, source):
    rows = Scenarios.read(context, source("scenario,auto,home;1,10,5;2,20,6;3,30,7;,60,18"), "s")
    assert (rows.others, rows.table.numbers("auto").tolist()) == (["auto", "home"], [10, 20, 30])
    assert "row 5, with no scenario" in said(context, "warning")


def test_unmatched_and_repeated_keys_can_be_warnings(context, source):
    treaties = Treaties.read(context, source("treaty,premium;Quota,100"), "treaties")
    rows = Recoveries.read(context, source("treaty,year,amount;quota,1,5;quota,1.0,5"), "r", refers_to=[treaties])
    assert rows.amount.sum() == 10
    assert "nothing in treaties matches 'quota' under treaty. Did you mean 'Quota'?" in said(context, "warning")
    assert "comes twice" in said(context, "warning")


def test_a_side_table_is_matched_by_the_segment_columns_that_it_has(context, source):
    join = SegmentJoin(context, ["state", "line"], [("NY", "auto"), ("TX", "auto"), ("NY", "home")])
    side = source("line,treaty,premium;auto,A,1;Home,A,2")
    segments = join.segments(lambda key: join.rows(Treaties, side, "t", key).premium.sum(), float).items
    assert [segment.data for segment in segments[:2]] == [1, 1]
    assert isinstance(segments[2].data, SegmentError)
    assert "not in the data: Home. Did you mean 'home'?" in said(context, "warning")


def test_a_side_table_may_cover_more_segments_than_are_run(context, source):
    join = SegmentJoin(context, ["line"], [("1001",)])
    side = source("line,treaty,premium;1001,A,1;1002,A,2")
    join.segments(lambda key: join.rows(Treaties, side, "t", key), len)
    assert not said(context, "warning")
    assert "not in the data: 1002" in said(context, "note")


def test_a_total_segment_does_not_double_a_discounted_reserve(source):
    unpaid = source("line,age,reserve;Total,12,1500;auto,12,1000;home,12,500").path
    pattern = source("year,share;1,0.5;2,0.5").path
    ran = cli("discount", "--unpaid", unpaid, "--by", "line", "--pattern", pattern, "--discount-rate", 0.21, "--json")
    portfolio = ran.table("discount.portfolio").set_index("statistic").value
    assert (portfolio.reserve, portfolio.discounted_reserve) == (1500, pytest.approx(1500 / 1.1))


def test_the_warnings_of_a_table_belong_to_the_analysis_that_read_it(source):
    claims = source("claim,loss,retention,limit,alae_paid,pursuit_cost,win_probability;a,100,50,NA,5,5,0.5").path
    assert "Warning: subrogation: " in cli("subrogation", claims).err


def test_check_covers_the_tables_of_an_analysis_that_it_cannot_load(source, tmp_path):
    carried = source("carried,cv_totl;100,0.3").path
    triangle = source("origin,age,paid;2020,12,1;2020,24,2;2021,12,1").path
    config = tmp_path / "study.yaml"
    config.write_text(f"data: {triangle}\nmack: {{}}\nmateriality:\n  from: mack\n  carried: {carried}\n")
    ran = cli("check", config, code=None)
    assert "Did you mean 'cv_total'?" in " ".join((ran.out + ran.err).split())
