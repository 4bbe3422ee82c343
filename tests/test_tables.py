import csv
import io
import re
import sys
import warnings

import pytest
from hypothesis import given
from hypothesis import strategies as st

import nicframe
from nicframe import ProblemError
from tests.support import gzipped
from tests.workbooks import XLS_WITH_AN_ERROR, ods, xlsx

pytestmark = pytest.mark.filterwarnings("error::nicframe.NicframeWarning")

CLEAN = "name,low,high\nNorth,1.5,1200\nSouth Bay,-2,30.25\n"


@pytest.fixture
def read(tmp_path):
    def written(content, *names, **options):
        path = tmp_path / "t.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return nicframe.tables.read(path, *names, **options)

    return written


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        gzipped(CLEAN.encode()),
        CLEAN.replace("\n", "\r") + "\x1a",
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " | "),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " ").replace(".", ","),
        f"Übersicht, 2024\n,,\n{CLEAN}\n\n,,\n# the end\n".encode("cp1252"),
        f"# {CLEAN}",
        "sep=;\nNAME; Low (MW);HIGH [MW];\nNorth;1,5;1.200;\nSouth Bay;\u22122;30,25;\n",
        'High,name,LOW\n"1,200",North,1.5,a note\n3.025E+01,"South Bay",="-2"\n',
        "Low and high\nname low (MW) high (MW)\nNorth 1.5 1'200\nSouth Bay -2 30.25\n",
    ],
)
def test_every_spelling_reads_alike(read, content):
    for table in (read(content, ["low", "high"]), read(content, optional=["low", "high"])):
        assert table.numbers("low").tolist() == [1.5, -2]
        assert table.numbers("high").tolist() == [1200, 30.25]
        assert table.texts("name") == ["North", "South Bay"]


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("1.5,2\n3,4\n", ("", "")),
        ("1,5 2\n3 4\n", ("", "")),
        ("My own points\n\n1,5;2\n3;4\n", ("", "")),
        ("2\n1.5 2\n3 4\n", ("", "")),
        ("Survey 7\neast north\n1.5 2\n3 4\n", ("east", "north")),
        ("# east north\n1.5 2\n3 4\n", ("east", "north")),
    ],
)
def test_a_header_is_found_with_no_names_to_go_by(read, content, names):
    table = read(content)
    assert table.names == names
    assert [table.numbers(at).tolist() for at in (0, 1)] == [[1.5, 3], [2, 4]]


def test_one_column_with_decimal_commas(read):
    assert read("load\n700,5\n750\n", "load").numbers("load").tolist() == [700.5, 750]


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        ("a,b\n1,2\n\n3,x\n", "t.csv: row 4, column 'b': 'x' is not a number"),
        ("a,b\n1,\n", "row 2, column 'b': the cell is empty"),
        ("a,b\n1,nan\n", "'nan' is not a number"),
        ("a,b\n1,1e999\n", "too large"),
        ("a,b\n#N/A,1\n1,2\n", "row 2, column 'a'"),
        ("a,bb\n1,2\n", "row 1, the header, has no column 'b', only a, bb"),
        ("a,b,b\n1,2,3\n", "'b' 2 times"),
        ("1,2\n3,4\n", "no header row names the column 'a'"),
        ("a,b\n1,2\n3,4,5\n", "row 3 has 3 cells, but row 1 has 2"),
        ("a b c\n1 2 3\n4 5\n", "row 3 has 2 cells"),
        ("a;b\n1;1,234\n", "row 2, column 'b': '1,234' may mean 1.234 or 1234"),
        ("a\tb\n1\t1.234\n", "may mean"),
        ('a,b\n1,"1,234"\n', "may mean"),
        ('a,b,c\n1,2,"x\n3,4,y\n', "row 2 opens a quotation mark"),
        ("n,a,b\np,1,2\nq,1,2\nTotal,2,4\n", "row 4 is a row of totals"),
        ("a,b\n", "no rows of data"),
        ("", "no rows of data"),
        (b"PK\x03\x04", "Save the sheet as CSV"),
        (gzipped(b"a,b\n1,2\n")[:-9], "cut off"),
    ],
)
def test_a_fault_is_named(read, content, fault):
    with pytest.raises(ProblemError, match=fault):
        table = read(content, ["a", "b"])
        table.numbers("a"), table.numbers("b")


def test_a_faulty_first_row_is_not_taken_for_a_title(read):
    with pytest.raises(ProblemError, match="row 1, column 2: 'x'"):
        read("1,x\n2,3\n4,5\n").numbers(1)


def test_options_settle_what_the_file_leaves_open(read):
    assert read("a;b\n1;1,234\n", decimal=",").numbers("b") == 1.234
    assert read("a;b\n1;1,234\n", decimal=".").numbers("b") == 1234
    assert read("a,b\n1,1.234\n").numbers("b") == 1.234
    cyrillic = "a,b\nОмск,1\n".encode("cp1251")  # noqa: RUF001
    assert read(cyrillic, encoding="cp1251").texts("a") == ["Омск"]
    with pytest.warns(UnicodeWarning, match="row 2, column 'a'.*Windows-1252"):
        read(cyrillic).texts("a")


def test_defaults_and_names_that_differ_only_in_case(read):
    table = read("b,B\n1,2\n3,\n")
    assert table.numbers("B", default=9).tolist() == [2, 9]
    assert table.numbers("c", default=0).tolist() == [0, 0]


FINITE = st.floats(allow_nan=False, allow_infinity=False)


@given(st.lists(st.tuples(FINITE, FINITE), max_size=5), st.sampled_from(",;\t "), st.booleans())
def test_what_the_csv_module_writes_comes_back(tmp_path_factory, rows, separator, comma):
    rows, text = [(0.5, 0.25), *rows], io.StringIO()
    cells = [[repr(v).replace(".", "," if comma else ".") for v in row] for row in rows]
    csv.writer(text, delimiter=separator).writerows([("a", "b"), *cells])
    path = tmp_path_factory.getbasetemp() / "round.csv"
    path.write_text(text.getvalue())
    table = nicframe.tables.read(path)
    assert list(zip(table.numbers("a"), table.numbers("b"), strict=True)) == rows


@pytest.mark.parametrize(
    ("content", "doubt", "a"),
    [
        ("n,a\np,1\n#q,2\nr,3\n", "row 3 .* passed over as a comment", [1, 3]),
        ("n a\np 1\n# q 2\nr 3\n", "row 3 .* passed over as a comment", [1, 3]),
        ("p,1\nn,a\nq,2\nr,3\n", "row 1 .* passed over as a title", [2, 3]),
        ("a\tk\n1\t4.5\tant\n2\t6.5\tbee\n", "row's name, as R writes it", [4.5, 6.5]),
        ('"a","k"\n"p",4.5,1\n"q",6.5,2\n', "row's name, as R writes it", [4.5, 6.5]),
        ("id,a\n1,5,old\n2,6,new\n", "row 2 .* longer than the header", [5, 6]),
        ("a,k\n1,ant\n2,bee, red\n3,ant\n", "row 3 .* longer than the header", [1, 2, 3]),
        ("n,a\np,1\nq,2\nSubtotal A,3\nr,4\n", "row 4 .* totals", [1, 2, 3, 4]),
        ("n,a\np,1\nq,2\nTotal Garage,7\n", "row 4 .* totals", [1, 2, 7]),
        ("n,a\np,1\nq,2\n,3\n", "row 4 .* totals", [1, 2, 3]),
        ("n,a\np,1\nq,3\nAverage,2\n", "row 4 .* averages", [1, 3, 2]),
        ("n,a,b\np,1,1\nq,2,1\nr,3,1\nAll,6,3\n", "row 5 .* totals", [1, 2, 3, 6]),
    ],
)
def test_a_guess_about_a_row_is_told(read, content, doubt, a):
    with pytest.warns(nicframe.NicframeWarning, match=doubt):
        assert read(content, ["a"]).numbers("a").tolist() == a


@pytest.mark.parametrize(
    ("content", "a"),
    [
        ('n,a\np,1\n"#q",2\n#3,3\n', [1, 2, 3]),
        ("# made on 1 May 2024\nn a\np 1\n# the 2 others follow\nq 2\nSummit 3\n", [1, 2, 3]),
        ('"k" "a"\n"1" "ant" 4.5\n"2" "bee" 6.5\n', [4.5, 6.5]),
    ],
)
def test_what_is_plain_needs_no_word(read, content, a):
    assert read(content, ["a"]).numbers("a").tolist() == a


@pytest.mark.parametrize("label", ["Total (MW)", "Sum of all", "Gesamt", "TOTALE:"])
def test_totals_that_add_up_are_refused(read, label):
    with pytest.raises(ProblemError, match="row 4 is a row of totals"):
        read(f"n;a\np;1,5\nq;2\n{label};3,5\n")


NAMES = st.text("ab #1-", min_size=1, max_size=4).map(str.strip).filter(bool)


@given(st.lists(st.tuples(NAMES, st.integers(0, 9)), max_size=6), st.booleans())
def test_no_row_goes_without_a_word(tmp_path_factory, rows, header):
    rows = [*rows, ("c", 20), ("d", 70)]
    path = tmp_path_factory.getbasetemp() / "rows.csv"
    path.write_text("name,a,b\n" * header + "".join(f"{name},{a},0.5\n" for name, a in rows))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = nicframe.tables.read(path)
    comments = [at for at, (name, _) in enumerate(rows) if re.match("#(?!1|##+$)", name)]
    assert table.numbers(1).tolist() == [a for at, (_, a) in enumerate(rows) if at not in comments]
    assert len(caught) == bool(comments)
    if comments:
        said = str(caught[0].message)
        assert f"row {comments[0] + 1 + header} " in said
        assert (f"like {len(comments) - 1} more" in said) == (len(comments) > 1)


def test_what_is_written_is_no_formula_and_is_read_back(tmp_path):
    texts = ["=1+1", "+salt", "-salt", "@home", "'=kept", "'tis", "-5", "5 µm"]
    nicframe.tables.write(path := tmp_path / "t.csv", ["=name", "a"], [[t, -1.5] for t in texts])
    cells = [line.split(",")[0] for line in path.read_text("utf-8").splitlines()]
    assert cells[:6] == ["\ufeff'=name", "'=1+1", "'+salt", "'-salt", "'@home", "''=kept"]
    table = nicframe.tables.read(path, ["=name", "a"])
    assert table.texts("=name") == texts and set(table.numbers("a")) == {-1.5}


def test_plain_text_is_written_with_no_byte_order_mark(tmp_path):
    nicframe.tables.write(tmp_path / "t.csv", ["name", "a"], [["-5", -2]])
    assert (tmp_path / "t.csv").read_bytes() == b"name,a\n-5,-2\n"


@pytest.mark.parametrize("write", [xlsx, ods])
def test_a_stray_cell_is_passed_over_if_there_is_room_and_else_named(read, write, monkeypatch):
    book = write({"Units": [["a", *[None] * 24, "note"], [1], *[[]] * 997, [*[None] * 25, "x"]]})
    assert read(book, ["a"]).numbers("a", default=0)[0] == 1
    monkeypatch.setattr("nicframe.files.workbook.has_room", lambda size: size < 10**6)
    with pytest.raises(ProblemError, match="'Units' reaches to the cell Z1000"):
        read(book, ["a"])


def test_a_limit_settles_a_number_and_refuses_another(read):
    assert read("a;b\n48,856;1\n").numbers("a", limit=90) == 48.856
    with pytest.raises(ProblemError, match="row 2, column 'a': -91 is beyond 90"):
        read("a\n-91\n").numbers("a", limit=90)


def test_unused_columns_are_those_of_numbers_that_were_not_read(read):
    table = read("no,\N{GREEK SMALL LETTER LAMDA},b,note\n1,5,6,x\n2,7,8,y\n")
    assert table.numbers("lambda").tolist() == [5, 7]
    assert table.unused() == ["'b'"]


@pytest.mark.parametrize("write", [xlsx, ods])
def test_a_workbook_gives_the_sheet_with_the_columns(read, write):
    rows = [["Plant"], [], [None, "name", "low"], [None, "#A", 1.234], [None, 7, "2,5"]]
    book = write({"Notes": [["Read me"], ["first"]], "Units": rows})
    table = read(book, ["low"])
    assert table.numbers("low").tolist() == [1.234, 2.5]
    assert table.texts("name") == ["#A", "7"]
    assert "row 5, column 'low'" in str(table.error(1, "low", ""))


def test_a_choice_of_sheets_is_told_or_made(read):
    book = xlsx({"May": [["a"], [1]], "June": [["a"], [2]]})
    with pytest.warns(nicframe.NicframeWarning, match="'May' is read, and not 'June'"):
        assert read(book, ["a"]).numbers("a") == 1
    assert read(book, sheet="June").numbers("a") == 2
    with pytest.raises(ProblemError, match=r"no sheet 'Jun' .* June, May"):
        read(book, sheet="Jun")


@pytest.mark.parametrize("cell", ["#N/A", "=A2+1"])
def test_a_row_with_no_values_is_not_just_blank(read, cell):
    with pytest.warns(nicframe.NicframeWarning, match="row 3 is passed over as blank"):
        read(xlsx({"A": [["a"], [1], [cell], [3]]}))


@pytest.mark.parametrize("write", [xlsx, ods])
@pytest.mark.parametrize(
    ("cell", "fault"), [("#N/A", "the error #N/A"), ("=A2", "=A2 has not been calculated")]
)
def test_a_cell_with_no_value_is_not_empty(read, write, cell, fault):
    book = write({"Notes": [["Read me"], [], [cell]], "A": [["a", "b"], [1, 2], [3, cell]]})
    table = read(book, ["a", "b"])
    assert table.numbers("a").tolist() == [1, 3]
    with pytest.raises(ProblemError, match=f"row 3, column 'b': .*{fault}"):
        table.numbers("b", default=0)
    with pytest.warns(nicframe.NicframeWarning, match=fault):
        assert table.texts("b") == ["2", ""]


def test_an_error_in_the_old_format(read):
    table = read(XLS_WITH_AN_ERROR, ["b"])
    with pytest.raises(ProblemError, match=r"row 3, column 'b': .* #DIV/0!"):
        table.numbers("b")


def test_a_zero_that_stands_in_for_a_result(read):
    sheets = {"A": [["a", "b"], [1, "=A2-1"]]}
    assert read(xlsx(sheets, "<v>0</v>")).numbers("b") == 0
    with pytest.raises(ProblemError, match="not been calculated"):
        read(xlsx(sheets, "<v>0</v>", '<calcPr fullCalcOnLoad="1"/>')).numbers("b")


def test_a_workbook_names_the_extra_that_it_needs(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(ProblemError, match=r"nicframe\[spreadsheets\]"):
        read(xlsx({"A": [["a"], [1]]}))
