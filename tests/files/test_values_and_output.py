import json
import math

import numpy as np
import pandas as pd
import pytest

from ocp.core.errors import InputError, Place
from ocp.core.outcome import Arc
from ocp.files.numbers import parse_values
from ocp.files.output import csv_bytes, json_bytes, write_all, yaml_bytes
from ocp.files.yaml import parse_yaml


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("800,900, 1_000", [800, 900, 1000]),
        ("0:1:0.1", [i / 10 for i in range(11)]),
        ("1:0:-0.5", [1, 0.5, 0]),
        ("0:1:0.4", [0, 0.4, 0.8, 1]),
        ("2:2:1", [2]),
        ("0,0.05,inf", [0, 0.05, math.inf]),
    ],
)
def test_values(text, values):
    assert parse_values(text, Place()) == values


@pytest.mark.parametrize(
    "text", ["", "1,,2", "nan", "1,000", "0:1", "0:1:0", "1:0:1", "0:inf:1", "0:1:1e-300"]
)
def test_bad_values(text):
    with pytest.raises(InputError, match=r"^--prices: "):
        parse_values(text, Place(key="--prices"))


def test_json_is_strict_and_exact():
    value = {"arc": Arc("min", np.float64(0.1) + 0.2, math.inf), 1: np.array([np.nan, 1])}
    assert json.loads(json_bytes(value)) == {
        "arc": {"kind": "min", "start": 0.30000000000000004, "end": "inf"},
        "1": [None, 1],
    }


def test_text_in_a_csv_is_never_a_formula():
    table = pd.DataFrame({"=name": ["=1+1", "@a", "-2", "fine"], "value": [-1, 0.1 + 0.2, 0, 0]})
    rows = ["'=name,value", "'=1+1,-1.0", "'@a,0.30000000000000004", "-2,0.0", "fine,0.0"]
    assert csv_bytes(table).decode().splitlines() == rows


def test_written_yaml_reads_back():
    data = {"name": "Atún: 1,5", "q": 6.1e-5, "fit": {"matrix": [[1.0, -0.5]], "data": ["a (1, 2"]}}
    assert parse_yaml(yaml_bytes(data, "two\nlines").decode(), Place())[0] == data


def test_nothing_is_written_if_an_input_would_be_overwritten(folder):
    (folder / "path.csv").write_text("mine")
    with pytest.raises(InputError, match="overwrite"):
        write_all(folder, {"a.json": b"", "path.csv": b"new"}, [folder / "." / "path.csv"])
    assert {path.name: path.read_text() for path in folder.iterdir()} == {"path.csv": "mine"}


def test_a_failed_write_leaves_the_old_results(folder):
    write_all(folder, {"a.csv": b"old", "file": b""})
    with pytest.raises(InputError, match="Cannot write"):
        write_all(folder, {"a.csv": b"new", "file/b.csv": b""})
    assert {path.name: path.read_text() for path in folder.iterdir()} == {
        "a.csv": "old",
        "file": "",
    }
