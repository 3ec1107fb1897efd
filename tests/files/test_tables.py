"""The table reader gives the clean file's result or names the cause."""

import contextlib
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from ocp import InputError
from ocp.files.catalogue import bundled
from ocp.files.tables import read_series
from ocp.files.tables.columns import Naming
from ocp.files.tables.names import role
from ocp.files.tables.sources import read_history, record

CLEAN = "year,catch,effort\n1990,1234.5,200\n1991,0,0\n1992,987,\n1993,12000,1500\n"
ROWS = [[1990, 1234.5, 200], [1991, 0, 0], [1992, 987, None], [1993, 12000, 1500]]


@pytest.fixture
def write(tmp_path):
    def write(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def assert_clean(history):
    assert history.labels == ["1990", "1991", "1992", "1993"]
    np.testing.assert_array_equal(history.catch, [1234.5, 0, 987, 12000])
    np.testing.assert_array_equal(history.effort, [200, 0, np.nan, 1500])


SPANISH = (
    "Año;Captura (t);Esfuerzo [días]\n1993;12.000;1.500\n1990;1.234,5;200\n1991;0;0\n1992;987;s/d"
)
FORMS = {
    "clean": CLEAN,
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "tabs, titles with figures": "Exported 2016-11-08\nRevision 2 of 1999\n# Rows 4\n"
    + CLEAN.replace(",", "\t"),
    "spanish, unordered": SPANISH.encode("cp1252"),
    "dos code page": SPANISH.encode("cp850"),
    "spaces": "# YEAR Catch (t) Effort\n1990 1,234.5 200\n1991 0 0\n1992 987 NA\n1993 12,000 1,500",
    "spaces, commas": "year catch effort\n1990 1234,5 200\n1991 0 0\n1992 987 -\n1993 12000 1500",
    "quoted": CLEAN.replace("12000,1500", '"12,000","1,500"'),
    "spaced thousands": SPANISH.replace(".", "\u00a0"),
    "title and total": f"Landings, by year\nRows,4\n\n{CLEAN}Total,14221.5,1700\nSource: us\n",
    "years in the title": f"Hake,1990,1993\n\n{CLEAN}",
    "units": CLEAN.replace("effort\n", "effort\nyear,t,days\n"),
    "merged header": workbook(
        a=[["Year", "Catch", None, "Effort"], [None, "Seine", "Total", "days"]]
        + [[year, 1, *rest] for year, *rest in ROWS]
    ),
    "a glossary first": workbook(
        glossary=[["year", "catch", "effort", "cpue"]], data=[["Year", "Catch", "Days"], *ROWS]
    ),
    "seasons": CLEAN.replace("0,1234", "0/91,1234")
    .replace("1,0,", "1/92,0,")
    .replace("2,9", "2/93,9")
    .replace("3,12", "3/94,12"),
    "xlsx": workbook(notes=[["Read me"]], data=[["A title"], [], ["Year", "Catch", "Days"], *ROWS]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(write, form):
    assert_clean(read_history(write(FORMS[form]), Naming()))


def test_a_data_frame_may_keep_time_in_its_index():
    frame = pd.DataFrame(ROWS, columns=["year", "catch", "effort"])
    assert_clean(read_history(frame, Naming()))
    assert_clean(read_history(frame.set_index("year"), Naming()))
    dated = frame.drop(columns="year").set_index(pd.date_range("1990", periods=4, freq="YE"))
    assert_clean(read_history(dated, Naming()))


@pytest.mark.parametrize("rows", [[0, 1, 2, 3], [4, 2, 3, 1], [7, 19, 31, 43]])
def test_row_numbers_are_no_index(rows):
    frame = pd.DataFrame(ROWS, columns=["year", "catch", "effort"], index=rows).reset_index()
    history = read_history(frame, Naming())
    assert (history.indices, history.ignored) == ({}, ("index",))
    assert list(read_history(frame.assign(index=[9, 4, 6, 5]), Naming()).indices) == ["index"]


@pytest.mark.parametrize("cpue", ["0", "#DIV/0!", "#¡DIV/0!"])
def test_a_year_with_no_catch_has_no_cpue(write, cpue):
    history = read_history(write(f"year,catch,cpue\n1990,5,2\n1991,0,{cpue}\n1992,6,3"), Naming())
    np.testing.assert_array_equal(history.indices["cpue"], [2, np.nan, 3])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("1991,0,0\n", ""), "line 3: 1991 is missing"),
        (CLEAN.replace("1991", "1990"), "line 3: 1990 is repeated"),
        (CLEAN.replace("987", "-987"), "line 4, column catch: The catch of 1992 is negative"),
        (CLEAN.replace("987", ""), "line 4, column catch: The catch of 1992 is missing"),
        (CLEAN.replace("987", "987*"), "line 4, column catch: Found '987\\*'"),
        (CLEAN.replace("12000", "12,000"), "line 5: The row has more numbers"),
        (CLEAN.replace("987", '"987'), "line 4: A quotation mark"),
        (CLEAN.replace(",", " "), "line 4: The row has 2 values"),
        (CLEAN.replace("987", '"98,7"'), "does not use the decimal point"),
        ("year,catch,cpue\n1990,5,2\n1991,6,0", "line 3, column cpue: .* not positive"),
        ("year,catch,effort\n99,5,2\n00,6,3", "write them in full"),
        ("year,month,catch,effort\n1990/91,Dec,5,2\n1990/91,Jan,6,3", "in which year each month"),
        ("season,month,catch,effort\n1990,12,5,2\n1990,1,6,3", "in which year each month"),
        ("Year,Catch,,Days\n,Line,Net\n1990,1,5,2\n1991,2,6,3", "any of: Catch Line, Catch Net"),
        (CLEAN.replace("effort", "effort index"), "no effort column.*Ignored columns: effort ind"),
        ("year,1990,1991\ncatch,5,6\neffort,2,3", "line 1: The times run across"),
        (workbook(a=[[None, 1990, 1991], ["catch", 5, 6], ["days", 2, 3]]), "times run across"),
        ("1990,5,2\n1991,6,3", "no header"),
        (CLEAN.replace("catch,effort", "catch_a,catch_b"), "any of: catch_a, catch_b"),
        ("year;catch;effort\n1990;1.234;20\n1991;987;30", "line 2.*1.234 or 1234"),
        ("year\tcatch\teffort\n1990\t1,234\t20\n1991\t2,987\t30", "line 2.*1234 or 1.234"),
        (
            workbook(a=[["year", "catch", "effort"], [1990, 1, 2], [1991, 1, "=C2"]]),
            "no saved value",
        ),
        (b"PK\x03\x04 broken", "not an xlsx workbook"),
        ("year,catch\n" + "1,2\n" * 100_001, "100,000 rows"),
        ("1," * 300, "200 columns"),
        (workbook(a=[list(range(300))]), "200 columns"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_a_fault_is_named(write, content, message):
    with pytest.raises(InputError, match=message):
        read_history(write(content), Naming())


def test_a_workbook_is_measured_before_it_is_unpacked(write):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(31_000_000))
    with pytest.raises(InputError, match="unpacks to more"):
        read_history(write(stream.getvalue()), Naming())


def test_a_doubtful_point_is_settled_by_the_user_or_pointed_out(write):
    path = write("year;catch;effort\n1990;1.234;20\n1991;2.987;30")
    assert read_history(path, Naming(), decimal="comma").catch[0] == 1234
    assert read_history(path, Naming(), decimal="point").catch[0] == 1.234
    history = read_history(write(path.read_text().replace(";", "\t")), Naming())
    assert history.catch[0] == 1.234
    assert "read with a decimal point" in history.notes[0]


@pytest.mark.parametrize(
    "times",
    [
        ["year,quarter", "1983,3", "1983,4", "1984,1"],
        ["año,mes", "1983,julio", "1983,Oct", "1984,1"],
        ["quarter", "1983Q3", "1983-Q4", "Q1 1984"],
        ["year,quarter", "1983,III", ",IV", "1984,I"],
        ["period", "198307", "198310", "198401"],
        ["time", "1983.5", "1983.75", "1984"],
        ["date", "1983-09-30", "1983-12-31", "1984-03-31"],
        ["date", "01/07/1983", "01/10/1983", "01/01/1984"],
        ["date", "7/1/1983", "10/1/1983", "1/1/1984"],
    ],
)
def test_quarters_in_every_spelling(write, times):
    path = write("\n".join([f"{times[0]},catch,effort", *(f"{t},5,2" for t in times[1:])]))
    assert read_history(path, Naming()).times.tolist() == [1983.5, 1983.75, 1984]
    assert read_history(path, Naming(), "1983Q4", 1983).labels == ["1983Q4"]


def test_half_years(write):
    history = read_history(write("año;semestre;captura;días\n1990;2;5;2\n1991;1;6;3"), Naming())
    assert history.edges.tolist() == [1990.5, 1991, 1991.5]


def test_files_are_joined_on_time(write):
    surveys = write("yr,north,south,remark\n1989,9,9,\n1993,4,5,calm\n1990,2,3,", "surveys.csv")
    history = read_history([surveys, write(CLEAN)], Naming())
    np.testing.assert_array_equal(history.indices["south"], [3, np.nan, np.nan, 5])
    assert (list(history.indices), history.ignored) == (["north", "south"], ("remark",))
    chosen = read_history([surveys, write(CLEAN)], Naming(index=["NORTH"]))
    assert list(chosen.indices) == ["north"]
    again = read_history(pd.DataFrame(record(history)), Naming())
    assert_clean(again)
    np.testing.assert_array_equal(*([*h.indices.values()] for h in (history, again)))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("TotalCatch", "catch"),
        ("catch per year", "catch"),
        ("Captura por día", "index"),
        ("catch/effort", "index"),
        ("ÍNDICE", "index"),
        ("cpue_cv", None),
        ("price index", None),
        ("Days fished", "effort"),
        ("Catch/t", "catch"),
        ("Catch (t/yr)", "catch"),
        ("Catch (t/day)", "index"),
        ("Catch per boat", "index"),
        ("Rendimiento (kg/lance)", "index"),
        ("Effort (hooks/set)", "effort"),
        ("C.P.U.E.", "index"),
        ("Survey catch per 1000 hooks", "index"),
        ("Survey index per year", "index"),
        ("Índice de esfuerzo", None),
        ("survey_days", None),
        ("Harvest rate", None),
        ("By-catch (t)", None),
        ("Total allowable catch", None),
        ("Días de veda", None),
    ],
)
def test_names(name, expected):
    assert role(name) == expected


@pytest.mark.parametrize(
    "content", ["5,1400\n0,800.5", "price;year\n800,5;0\n1.400;5", "t p\n0 800.5\n5 1400"]
)
def test_a_series(write, content):
    assert read_series(write(content)) == ([0, 5], [800.5, 1400])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0,1\n0,2", "repeated"),
        ("0,1,2\n1,2,3", "has 3"),
        ("0,about 1\n1,2\n2,3", "line 1"),
        ("about 0,1\n1,2\n2,3", "neither a header"),
        ("date,price\n32874,800\n32964,900", "not a year"),
    ],
)
def test_a_faulty_series(write, content, message):
    with pytest.raises(InputError, match=message):
        read_series(write(content))


def test_a_damaged_workbook_gives_the_result_or_an_input_error(write):
    random, whole = np.random.default_rng(1), FORMS["xlsx"]
    for at in random.integers(0, len(whole), 30):
        with contextlib.suppress(InputError):
            assert_clean(read_history(write(whole[:at] + b"?" + whole[at + 1 :]), Naming()))


def test_a_bundled_table_is_recorded_by_its_name():
    name, path = next(iter(bundled("data").items()))
    assert read_history(name, Naming()).files == (name,)
    assert read_history(path, Naming()).files == (str(path),)
