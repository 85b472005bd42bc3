"""Slips of typing that YAML would read as something else, and nulls."""

import json

import pytest

import reservecli
from reservecli.errors import InputError
from reservecli.study.config.document import parse_value
from tests.support import ROOT, analyse, cli, pick

RAA = ROOT / "sample_data/raa.csv"


@pytest.fixture
def run(tmp_path):
    def run(text, *arguments, code=0, encoding="utf-8"):
        (tmp_path / "study.yaml").write_text(f"data: {{path: '{RAA}'}}\n{text}\n", encoding=encoding)
        return cli("run", tmp_path / "study.yaml", "--json", *arguments, code=code)

    return run


IN_BRACES = [
    ("{selected: {12:1.85}, tail: {factor:1.05}}", "Put a space after the colon: '12: 1.85'"),
    ("{selected: {12: 1.85}, tail: {factor:1.05}}", "Put a space after the colon: 'factor: 1.05'"),
    ("{last_n:5}", "'last_n: 5'"),
    ("{last_n:\u00a05}", "not a non-breaking one, after the colon: 'last_n: 5'"),
    ("{exclude: [{origin: 1985, age:12}]}", "'age: 12'"),
    ("{selected: {12: 1,85}}", "'1,85' is not one number"),
    ("{selected: {12: 1,24, 24: 1,5}}", "'1,24' is not one number"),
    ("{tail: {factor: 1,05}}", "'1,05' is not one number"),
    ("{tail: {factor: 1,234,567.5}}", "'1,234,567.5' is not one number"),
    ("{selected: {12: 1, 85}}", "'85' is read as a key with no value"),
    ("{selected: {12=1.85}}", "'12=1.85' is read as a key with no value"),
    ("{selected: {12 1.85}}", "'12 1.85' is read as a key with no value"),
    ("{tail}", "'tail' is read as a key with no value"),
    ("{?}", "is read as a key with no value"),
]


@pytest.mark.parametrize(("block", "problem"), IN_BRACES)
def test_a_key_with_no_colon_is_refused_in_a_file_and_in_set(run, block, problem):
    in_file = run(f"development: {block}\nmack:", code=2).err
    assert "study.yaml, line 2: " in in_file
    assert problem in in_file
    in_set = run("mack:", "--set", f"development={block}", code=2).err
    assert "--set development: " in in_set
    assert problem in in_set


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_slip_is_found_in_any_encoding(run, encoding):
    assert "'1,85'" in run("title: Été\nmack: {development: {selected: {12: 1,85}}}", code=2, encoding=encoding).err


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("development:\n  selected:\n    12:1.85", "'12: 1.85'"),
        ("development:\n  selected:\n    12:1.85\n    24: 1.5", "'12: 1.85'"),
        ("development:\n  selected:\n    12: 1.85\n    24:1.5", "'24: 1.5'"),
        ("development:\n  tail:\n    factor:1.05", "'factor: 1.05'"),
        ("development:\n  selected:\n    12: 1,85", "Write decimals with a point"),
        ("segments: [{where: {line:auto}, development: {}}]", "'line: auto'"),
        ("segments: [{where: {line: a}, note: long, slow}]", "text that has a comma in quotes"),
        ("aggregate: {amounts: [1,05]}", "line 2: 'aggregate.amounts' holds '1,05'"),
        ("aggregate: {amounts: [500, 250,000]}", "holds '250,000'"),
        ("aggregate: {amounts: [1,85, 1,20]}", "holds '1,85'"),
        ("asbestos: {benchmarks: {survival_ratio: [8,05]}}", "holds '8,05'"),
        ("dfa: {lines: {auto: {prior_ultimates: [1,000]}}}", "holds '1,000'"),
        (r'title: "C:\data\paid.csv"', "Write a Windows path in single quotes"),
        (r'title: "C:\temp\new.csv"', "Write a Windows path in single quotes"),
    ],
)
def test_other_slips_are_named_with_their_fix(run, text, problem):
    assert problem in run(f"{text}\nmack:", code=2).err


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        (["mack", RAA, "--tail", "{factor:1.05}"], "--tail: 'factor:1.05'"),
        (["mack", RAA, "--last-n", "{12:3}"], "--last-n: '12:3'"),
        (["mack", RAA, "--tail", "1,05"], "Write decimals with a point"),
        (["aggregate", "--amounts", "1,000,000"], "--amounts: 'aggregate.amounts' holds '1,000,000'"),
    ],
)
def test_a_slip_in_a_flag_is_refused(arguments, problem):
    assert problem in cli(*arguments, code=2).err


@pytest.mark.parametrize("text", ["[8,15]", "[0.6,0.4,0]", "[12,24, 36]", "[10,20,\n 30,40]", "[0.5,1, 1.5,2]"])
def test_a_sound_list_is_not_doubted(text):
    found = parse_value(text, "--set")
    assert (type(found), found) == (list, json.loads(text))


def test_codes_with_leading_zeros_need_no_spaces(tmp_path):
    rows = [f"{code},{cell}" for code in ("12", "007", "9") for cell in ("2022,12,5", "2022,24,8", "2023,12,6")]
    (tmp_path / "book.csv").write_text("\n".join(["code,origin,age,paid", *rows]))
    ran = cli("mack", tmp_path / "book.csv", "--by", "code", "--set", "data.where={code: [12,007]}", "--json")
    assert set(ran.table("mack.totals").code) == {"12", "007"}


@pytest.mark.parametrize(
    ("config", "problem"),
    [
        ({"mack": {"last_sigm": None}}, "'mack.last_sigm' is not a setting. Did you mean 'last_sigma'?"),
        ({"development": {"tail": {"factr": None}}}, "'development.tail.factr' is not a setting. Did you mean"),
        ({"development": {"selected": {"12:1.85": None}}}, "Put a space after the colon"),
        ({"development": {"last_n": {"defualt": None}}}, "'development.last_n.defualt' is not a setting"),
        ({"development": {"exclude": {"age": 12, "orign": None}}}, "Did you mean 'origin'?"),
        ({"development": {"exclude": [{"age": 12, "orign": None}]}}, "Did you mean 'origin'?"),
        ({"mack": {"data": {"where": {"line": {"nto": None}}}}}, "'mack.data.where.line.nto' is not a setting"),
        ({"ultimates": {"development_for": {"payd": None}}}, "Did you mean 'paid'?"),
        ({"report": {"segmnts": None}}, "Did you mean 'segments'?"),
        ({"segments": [{"where": {"line": "a"}, "development": {"tial": None}}]}, "Did you mean 'tail'?"),
    ],
)
def test_an_unknown_key_is_refused_even_when_null(run, config, problem):
    with pytest.raises(InputError) as refusal:
        reservecli.run({"data": str(RAA), "mack": {}} | config)
    assert problem in str(refusal.value)
    lines = [f"{key}: {json.dumps(value)}" for key, value in ({"mack": {}} | config).items()]
    assert problem in run("\n".join(lines), code=2).err


@pytest.mark.parametrize("null", ["null", "~", ""])
def test_a_null_on_a_known_key_resets_it(run, null):
    study = "development: {selected: {12: 2, 24: 1.5}, tail: 1.1, last_n: 3}\n"
    ran = run(study + f"mack: {{development: {{selected: {{12: {null}}}, tail: {null}, last_n: {null}}}}}")
    plain = analyse("mack", str(RAA), {"selected": {24: 1.5}})
    assert pick(ran.table("mack.totals"), "reserve") == pick(plain["totals"], "reserve")


def test_a_folder_whose_recorded_config_holds_a_slip_still_verifies(tmp_path):
    rule = "segments=[{where: {line: other_liability}, development: {selected: {24: 1.5}}}]"
    cli("mack", "sample_data/book.csv", "--value", "paid", "--by", "line", "--set", rule, "-o", tmp_path)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    manifest["config"]["segments"][0]["development"]["selected"]["12:1.85"] = None
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    assert cli("verify", tmp_path, code=None).code == 0
