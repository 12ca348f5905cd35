import io
import unicodedata
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsunami_mice.errors import UserError
from tsunami_mice.readers import read_table
from tsunami_mice.tables import format_csv

NAMES = ["slope", "h", "mu"]
VALUES = [[50, 750.5, 0.05], [-41.25, 1000.125, 0.011]]
CLEAN = "slope,h,mu\n50,750.5,0.05\n-41.25,1000.125,0.011\n"
NOTED = 'slope,h,mu,note\n50,750.5,0.05,"{}"\n-41.25,1000.125,0.011,x\n'
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "cp1252": NOTED.format("côte").encode("cp1252"),
    "cp932": NOTED.format("表ソ").encode("cp932"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", " "),
    "aligned": "slope (deg)   h (m)      mu\n   50   750.5    0.05\n-41.25  1000.125  0.011\n",
    "decimal commas": EUROPEAN,
    "decimal commas and tabs": EUROPEAN.replace(";", "\t"),
    "decimal commas in quotes": 'slope,h,mu\n50,"750,5","0,05"\n"-41,25","1000,125","0,011"\n',
    "thousands points": EUROPEAN.replace("1000", "1.000"),
    "thousands spaces": EUROPEAN.replace("1000", "1\u202f000"),
    "thousands commas": CLEAN.replace("1000.125", '"1,000.125"'),
    "sep line": "sep=;\n" + EUROPEAN,
    "title": "Runs of March, second try\n\n" + CLEAN,
    "export details": "Exported,2024-03-01\nRows,2\n,,\n" + CLEAN,
    "group names": "shape,,slide\n" + CLEAN,
    "units row": CLEAN.replace("mu\n", "mu\ndeg,m,-\n"),
    "blank rows": CLEAN.replace("\n", "\n\n ,,\n  \n"),
    "comments": '# a 5" pipe\n' + CLEAN + "# 1,2,3\n",
    "numpy header": "# " + CLEAN.replace(",", " "),
    "order and case": "MU , Slope,H\n0.05,50,750.5\n0.011,-41.25,1000.125\n",
    "index column": ",slope,h,mu\n0,50,750.5,0.05\n1,-41.25,1000.125,0.011\n",
    "numbered labels": "run,slope,h,mu\n#1,50,750.5,0.05\n#2,-41.25,1000.125,0.011\n",
    "notes left off": "slope,h,mu,note\n50,750.5,0.05\n-41.25,1000.125,0.011,redo\n",
    "separators in a note": NOTED.format("a;1;2;3\t4\nnext line"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "typeset": CLEAN.replace("-", "\u2212").replace("50,", "５０,", 1),
    "fortran": CLEAN.replace("0.05", "5.0D-2"),
    "code fence": f"```csv\n{CLEAN}```\n",
}


@pytest.fixture
def save(tmp_path):
    def write(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


def workbook(active=0, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.active = active
    book.save(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("required", [NAMES, ()], ids=["named", "found"])
@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_clean_values(save, way, required):
    assert read_table(save(SAVED[way]), required).numbers(NAMES).tolist() == VALUES


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("a\n1,5\n2,25\n", [1.5, 2.25]),
        ("a;b\n1,500;0,5\n", [1.5]),
        ('a,b\n"1,500",0.5\n', [1500]),
        ("a;b\n1.500;0,5\n750;1,5\n", [1500, 750]),
        ("a;b\n1.500;2.250\n", [1.5]),
        ("a,b\n1.500,2\n750,3\n", [1.5, 750]),
    ],
)
def test_the_rest_of_the_table_settles_the_decimal_mark(save, content, expected):
    assert read_table(save(content), ["a"]).numbers(["a"])[:, 0].tolist() == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("a,b\n", "header but no rows"),
        ("1,2\n3,4\n", "no header.*a,b"),
        ("a,c\n1,2\n", "no column 'b'; its columns are a, c"),
        ("a,b,b\n1,2,3\n", "columns 2 and 3 are both 'b'"),
        ("a;b\n1,500;2\n", "line 2, column 'a': '1,500' could be 1.5 or 1500"),
        ("a;b\n750;2\n1.500;2\n", "line 3, column 'a': '1.500' could be"),
        ("a,b\n1,2\n1,5,2,5\n", "line 3 has 4 values"),
        ("a,b,c\n1,2,3\n1,3\n", "line 3 has 2 values"),
        ("a,b\n\n1,\n", "line 3, column 'b': the value is missing"),
        *((f"a,b\n{cell},2\n1,2\n", "line 2.*not a finite") for cell in ("n/a", "#N/A", "inf", "1e999")),
        *((f"a,b\n1,2\n{cell},2\n", "line 3.*not a finite") for cell in ("10²", "1_0", "5%", "1.2.3")),
        ("a,b\nn/a,n/a\n1,2\n", "line 2.*not a finite"),
        ("a,b\n(1.5),(2)\n1,2\n", "line 2.*not a finite"),
        ("a,b\n1,2\n#####,3\n", "line 3.*not a finite"),
        ('a,b,note\n1,2,"\n3,4,"\n5,6,x\n', "line 2 runs over.*quote left open"),
        ('a,b,note\n1,2,x\n3,4,"open\n5,6,x\n', "line 3 runs over.*quote left open"),
        ("a,b\n1,2\n-,-\n", "line 3.*not a finite"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "save it as .xlsx"),
        (b"PK\x03\x04 cut short", "not a readable .xlsx"),
        (bytes(range(256)), "not a text file"),
        ("a,b\n1,2\n".encode("utf-16")[:-1], "cut short"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(save, content, message):
    with pytest.raises(UserError, match=message):
        read_table(save(content), ["a", "b"]).numbers(["a", "b"])


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(UserError, match="there is no file"):
        read_table(tmp_path / "absent.csv")
    with pytest.raises(UserError, match="cannot read"):
        read_table(tmp_path)


def test_failed_runs_can_be_read_as_missing(save):
    table = read_table(save("run,a,b\nfirst,1,\nsecond,2,#DIV/0!\nthird,3,4\n"))
    np.testing.assert_array_equal(table.numbers(["b"], allow_missing=True)[:, 0], [np.nan, np.nan, 4])
    assert [table.is_numeric(name) for name in table.names] == [False, True, True]
    assert table.text("RUN") == ["first", "second", "third"]


def test_names_that_differ_in_case_alone_stay_apart(save):
    assert read_table(save("h,H\n1,2\n")).numbers(["H", "h"]).tolist() == [[2, 1]]
    with pytest.raises(UserError, match="one column for both"):
        read_table(save("h,x\n1,2\n")).numbers(["H", "h"])


def test_accented_names_in_other_encodings(save):
    assert read_table(save(unicodedata.normalize("NFD", "côte\n1\n"))).names == ["côte"]
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert read_table(save("côte\n1\n".encode("cp1252"))).names == ["côte"]
    with pytest.raises(UserError, match="save it as UTF-8"):
        read_table(save("глубина\n1\n".encode("cp1251"))).names  # noqa: B018


@pytest.mark.parametrize("content", ["h (km),a [°]\n1,2\n", "h,a\nkm,deg\n1,2\n"])
def test_a_column_in_other_units_is_refused(save, content):
    table = read_table(save(content), ["h", "a"])
    table.check_units({"h": "kilometres", "a": "degrees"})
    with pytest.raises(UserError, match="'h' in km, but it is needed in m"):
        table.check_units({"h": "m"})


@pytest.mark.filterwarnings("error")
def test_a_workbook_gives_the_sheet_that_has_the_columns(save):
    rows = [
        ["Runs"],
        [],
        [None, "Slope", "H", "mu"],
        [None, 50, "750,5", 0.05, "odd"],
        [],
        [None, *VALUES[1]],
    ]
    table = read_table(save(workbook(notes=[["Read me"], ["year", 2024]], runs=rows)), NAMES)
    assert table.numbers(NAMES).tolist() == VALUES
    assert table.where(1).endswith("sheet 'runs', row 6")


def test_of_two_like_sheets_the_open_one_is_read_with_a_warning(save):
    with pytest.warns(UserWarning, match="sheet 'new'"):
        table = read_table(save(workbook(1, old=[["a"], [1]], new=[["a"], [2]])), ["a"])
    assert table.numbers(["a"]).tolist() == [[2]]


def test_a_formula_with_no_value_is_explained(save):
    with pytest.raises(UserError, match="formula"):
        read_table(save(workbook(runs=[["a", "b"], [1, "=A2*2"]]))).numbers(["b"])


def test_sizes_past_the_limits_are_refused(save):
    with pytest.raises(UserError, match="more than 2 rows"):
        read_table(save("a\n1\n2\n3\n"), max_rows=2)
    with pytest.raises(UserError, match="more than 2 rows"):
        read_table(save(workbook(runs=[["a"], *[[1]] * 3000])), max_rows=2)
    with (path := save("")).open("wb") as sparse:
        sparse.truncate(10**10)
    with pytest.raises(UserError, match="larger than 200 MB"):
        read_table(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("sheet.xml", "")
        archive.filelist[0].file_size = 10**9
    with pytest.raises(UserError, match="unpacks to more than"):
        read_table(path)


_names = st.one_of(
    st.text("ab1.,;|\"' \t=+-@#%é()", min_size=1, max_size=6).map(str.strip).filter(bool),
    st.sampled_from(["m", "s", "-", "nan", "1e5", "sep=;", "# x", "h (m)", "h", "H", "```", "two\nlines"]),
)


@given(st.lists(_names, min_size=1, max_size=4, unique=True), st.data())
def test_our_own_tables_read_back_exactly(tmp_path_factory, names, data):
    number = st.floats(allow_nan=False, allow_infinity=False) | st.sampled_from([1.234, 750.0, 999])
    rows = data.draw(st.lists(st.lists(number, min_size=len(names), max_size=len(names)), min_size=1))
    path = tmp_path_factory.getbasetemp() / "own.csv"
    path.write_text(format_csv(names, rows), encoding="utf-8")
    for table in read_table(path), read_table(path, names):
        assert table.names == names
        assert table.numbers(names).tolist() == rows


def test_no_cell_starts_a_formula_for_another_reader(save):
    texts = ["=1+1", "+cmd", "-2+3", "@SUM(A1)", "\t=1", 'say "a,b"', "007"]
    written = format_csv(["=name", "value"], [[text, np.float32(-0.5)] for text in texts])
    frame = pd.read_csv(io.StringIO(written))
    assert not any(cell[0] in "=+-@\t" for cell in [*frame.columns, *frame.iloc[:, 0]])
    assert (frame["value"] == -0.5).all()
    assert read_table(save(written)).text("=name") == [text.strip() for text in texts]
