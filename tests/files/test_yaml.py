"""Scenario files as people save them, and as they should not."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ocp
from ocp.core.errors import InputError, Place
from ocp.files.yaml import parse_yaml

CLEAN = """\
name: Atún
model:
  growth: logistic
  parameters: {r: 2, K: 500000, q: 0.00006}
price: 1000
cost: 10000
horizon: [1990, 2005]
effort: {max: 35000}
initial: 0.3*K
"""


@pytest.fixture
def load(folder):
    def load(content):
        (folder / "a.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
        return replace(ocp.load("a.yaml"), input={})

    return load


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings(load, encoding, line_end):
    assert load(CLEAN.replace("\n", line_end).encode(encoding)) == load(CLEAN)


def test_a_stray_byte_spoils_no_other_letter(load):
    assert load(CLEAN.encode().replace(b"\n", b" del Pac\xedfico\n", 1)).name == "Atún del Pacífico"


def test_windows_text_that_could_partly_be_utf_8(load):
    name = "“PERÚ” atún"  # Ú and the closing quote make a letter of UTF-8
    assert load(CLEAN.replace("Atún", name).encode("cp1252")).name == name


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("0.00006", "6e-5"),
        ("35000", "35_000"),
        ("35000", "'35000'"),
        ("35000", "035000"),
        ("  ", "\t"),
        ("  growth", "\tgrowth"),
        (": ", ":\t"),
        (" ", "\xa0"),
        ("price", "Price"),
        ("max", "MAX"),
        ("logistic", "Logistic"),
        ("1990, 2005", "1990,2005"),
        ("name", "---\nconstraints:\nname"),
        (CLEAN, f"```yaml\n{CLEAN}```\n"),
        ("{max: 35000}", "{<<: [&fleet {max: 1}, *fleet], max: 35000}"),
    ],
    ids=lambda text: text[:20],
)
def test_ways_of_typing(load, clean, typed):
    assert load(CLEAN.replace(clean, typed)) == load(CLEAN)


@pytest.mark.parametrize(
    ("clean", "typed", "says"),
    [
        ("35000", "35,000", "line 8, effort.* '35,000' is ambiguous"),
        ("r: 2", "r: 1,99", "line 4.* '1,99' is ambiguous"),
        ("10000", "10,000", "line 6, cost.* '10,000' is ambiguous"),
        ("1990, 2005", "3,650", "line 7.* ambiguous"),
        ("[1990, 2005]", "2020-30", "line 7, horizon.* range or a subtraction"),
        ("1990, 2005", "0,5, 2", "line 7.* ambiguous"),
        ("name: Atún", "constraints: [x >= 100,000]", "line 1.* ambiguous"),
        ("35000", "min(35000, 9000*t)", "line 8.* quotes"),
        ("max: ", "max:", "line 8.* space after the colon"),
        ("cost", "price", "line 6, price: .* repeated.* line 5"),
        ("cost", "PRICE", "line 6, price: .* repeated"),
        ("cost", "cots", "line 6, cots: .* Did you mean 'cost'"),
        ("cost: 10000", "", "a.yaml, cost: .* missing"),
        ("10000", "", "line 6, cost: Found no value"),
        ("10000", "true", "line 6, cost: Found 'True'"),
        ("10000", ".nan", "line 6, cost"),
        ("10000", "[1, 2]", "line 6, cost: Found a list"),
        ("10000", "!custom 3", "line 6, cost: The tag"),
        ("price", "\t\tprice", "line 5.* tabs and spaces"),
        ("price", '"\\ud800"', "not a key"),
        ("35000}", "35000", "line 8: This is not valid YAML"),
        ("price", "---\nprice", "line 6: A second document"),
        ("name: Atún", "format: 2", "line 1, format"),
        ("Atún", "&a [*a]", "line 1.* alias"),
        ("Atún", "[" * 5000, "nested more than"),
        ("Atún", "x" * 1_000_000, "larger than"),
        ("Atún", "\0", "not a text file"),
        (CLEAN, "# nothing", "empty"),
    ],
    ids=lambda text: text[:20],
)
def test_errors_name_the_file_the_line_and_the_cause(load, clean, typed, says):
    with pytest.raises(InputError, match=says) as caught:
        load(CLEAN.replace(clean, typed))
    assert caught.value.place.file == "a.yaml"
    assert caught.value.fix


def test_aliases_cannot_expand_without_limit(load):
    levels = [f"  - &a{i + 1} [{', '.join([f'*a{i}'] * 9)}]\n" for i in range(12)]
    with pytest.raises(InputError, match="every alias written out"):
        load(CLEAN + "source:\n  - &a0 fish\n" + "".join(levels))


def test_a_list_needs_no_spaces():
    assert parse_yaml("[0.5,2,5,10]", Place())[0] == [0.5, 2, 5, 10]


PIECES = [*"{}[],:-?&*!|>'\"#%\\\t\n 1a", ": ", "\n  ", "<<", "&a ", "*a", "%YAML 1.3\n", "\\U"]
EDITS = st.tuples(st.integers(0, len(CLEAN)), st.integers(0, 8), st.sampled_from(PIECES))


@settings(max_examples=300)
@given(st.lists(EDITS, min_size=1, max_size=4))
def test_any_damage_gives_a_scenario_or_an_input_error(edits):
    text = CLEAN
    for at, length, piece in edits:
        text = text[:at] + piece + text[at + length :]
    try:
        data, _ = parse_yaml(text, Place("a.yaml"))
        scenario = ocp.load(data)
    except InputError:
        return
    assert ocp.load(scenario.input).states == scenario.states


@pytest.mark.parametrize("end", ["\n", "\x85", "\u2028", "\u2029"])
def test_every_kind_of_line_end_counts_as_one(end):
    data, lines = parse_yaml(end.join(["a:", "  b: 1", "c: 2"]), Place())
    assert (data, lines["c",]) == ({"a": {"b": 1}, "c": 2}, 3)
