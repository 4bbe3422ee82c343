"""What people and spreadsheets do to points.csv on its way back to `nicframe tell`."""

import contextlib
import csv
import json
import re
import warnings
from pathlib import Path

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import nicframe
from nicframe import NicframeWarning, ProblemError
from tests.cli.test_lab import call
from tests.workbooks import xlsx

pytestmark = pytest.mark.filterwarnings("error::nicframe.NicframeWarning")

OVEN = "heat = [160, 240]\ntime = [1, 5]"


def asked(variables=OVEN, top="batch = 3"):
    Path("lab.toml").write_text(f"{top}\n[variables]\n{variables}\n", "utf-8")
    ask()
    with open("lab/points.csv", encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def ask():
    return call("ask", "lab.toml", "--out", "lab", "--seed", 1, "-r", "random")


def save(rows, path="results.csv", delimiter=","):
    with open(path, "w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows(rows)


def stored():
    table = nicframe.evaluations("lab")
    return dict(zip(table["id"].tolist(), table["fun"].tolist(), strict=True))


def told(rows, *options, delimiter=","):
    save(rows, delimiter=delimiter)
    call("tell", "lab", "results.csv", *options)
    return stored()


def filled(rows, values):
    return [[*row[:-1], value] for row, value in zip(rows, values, strict=False)]


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize(("mark", "value"), [(",", 1.125), (".", 1125)])
def test_a_comma_before_three_digits_needs_the_option(here, delimiter, mark, value):
    head, *rows = asked()
    table = [head, *filled(rows, ["1,125"])]
    with pytest.raises(ProblemError, match=r"'1,125' may mean 1\.125 or 1125.*--decimal"):
        told(table, delimiter=delimiter)
    assert told(table, "--decimal", mark, delimiter=delimiter) == {1: value}


def test_another_result_shows_that_a_comma_is_decimal(here):
    head, *rows = asked()
    assert told([head, *filled(rows, ["1,125", "2,5"])], delimiter=";") == {1: 1.125, 2: 2.5}


def test_a_decimal_comma_between_commas_is_refused(here):
    head, *rows = asked()
    with pytest.raises(ProblemError, match="row 2 has 5 cells"):
        told([head, [*rows[0][:-1], "1", "125"]])


@pytest.mark.parametrize("cells", [["7.5", ""], ["", "", "a note"], ["", "", "a note", ""]])
def test_whatever_was_typed_is_kept_once(here, cells):
    head, *rows = asked(top="batch = 3\nobjectives = 2")
    save([head, [*rows[0][:-2], *cells], *rows[1:]], "lab/points.csv")
    typed = Path("lab/points.csv").read_bytes()
    assert "points-1.csv" in ask().output and "points-" not in ask().output
    assert Path("lab/points-1.csv").read_bytes() == typed


def test_an_untouched_table_leaves_no_copy(here):
    head, *rows = asked('kind = { choices = ["=a", "5 µm"] }\nheat = [0, 1]')
    assert len(told([head, *filled(rows, "123")])) == 3
    assert [path.name for path in Path("lab").glob("points*")] == ["points.csv"]


def test_notes_are_passed_over_and_totals_with_a_warning(here):
    head, *rows = asked()
    notes = [["by Anna", "Bob", "Carl", "and Dee"], head, ["2", "spilt"], ["mean", "", "", "4"]]
    with pytest.warns(NicframeWarning, match=r"row 7 \('mean, 4'\) is passed over"):
        assert told([["Monday"], head, *filled(rows, "4"), *notes]) == {1: 4}


def test_equal_draws_of_one_point_are_each_taken_once(here):
    asked('kind = { choices = ["rye"] }', "batch = 3\nnoisy = true")
    head, row = ["kind", "fun"], ["rye", 4]
    assert told([head, row]) == told([head, row]) == {1: 4}
    assert told([head, row, row]) == {1: 4, 2: 4}


def test_a_returned_constraint_cannot_be_changed_in_silence(here):
    asked(f'{OVEN}\n[returned]\ninequalities = ["burnt"]')
    head = ["id", "fun", "burnt"]
    assert told([head, [1, 4, -1]]) == told([head, [1, 4, -1]]) == {1: 4}
    with pytest.raises(ProblemError, match="already has another result"):
        told([head, [1, 4, 1]])


def test_a_note_in_its_own_column_hides_no_row(here):
    head, *rows = asked()
    assert told([["note", *head[1:]], ["# redo", *rows[0][1:-1], 4]]) == {1: 4}


@pytest.mark.parametrize("name", ["I_d", "ID", "Fun", "f_un", '"id (mm)"'])
def test_a_variable_is_not_taken_for_the_id_or_the_result(here, name):
    head, *rows = asked(f"{name} = [1, 5]")
    told([["id", "fun"], [1, 7]])
    told([head[1:], [rows[1][1], 8]])
    assert told([head, [*rows[2][:-1], 9]]) == {1: 7, 2: 8, 3: 9}


def test_a_log_variable_is_matched_on_its_own_scale(here):
    head, *rows = asked("rate = { low = 1e-9, high = 1, log = true }", "batch = 8")
    least, next_least = sorted(rows, key=lambda row: float(row[1]))[:2]
    with pytest.raises(ProblemError, match="Mend the id or that cell"):
        told([head, [least[0], next_least[1], 1]])
    table = [head[1:], *([f"{float(row[1]):.2e}", row[0]] for row in rows)]
    assert told(table) == {number: number for number in range(1, 9)}


@pytest.mark.parametrize(
    ("choices", "cell"), [('["rye"]', "barley"), ("[10]", "15"), ('["5%"]', "0.5")]
)
def test_an_id_does_not_excuse_another_choice(here, choices, cell):
    asked(f"heat = [0, 1]\nkind = {{ choices = {choices} }}")
    with pytest.raises(ProblemError, match=f"it has '{cell}' where point 1 has"):
        told([["id", "kind", "fun"], [1, cell, 2]])


def test_a_sheet_is_chosen_by_the_option_that_the_warning_names(here):
    asked()
    days = {"Monday": [["id", "fun"], [1, 7]], "Tuesday": [["id", "fun"], [2, 1.125]]}
    Path("days.xlsx").write_bytes(xlsx(days))
    with pytest.warns(NicframeWarning, match="Give --sheet"):
        call("tell", "lab", "days.xlsx")
    call("tell", "lab", "days.xlsx", "--sheet", "Tuesday")
    assert stored() == {1: 7, 2: 1.125}


def test_every_table_of_a_run_keeps_text_as_text(here):
    top = "batch = 3\nobjectives = 2"
    head, *rows = asked('heat = [0, 1]\nkind = { choices = ["=5 µm"] }', top)
    save([head, *([*row[:-2], 1, row[0]] for row in rows)])
    call("tell", "lab", "results.csv")
    tables = [Path("lab", name).read_bytes() for name in ("points.csv", "front.csv")]
    for table in (*tables, call("evaluations", "lab").stdout_bytes, ask().stdout_bytes):
        assert table.startswith(b"\xef\xbb\xbf") and ",'=5 µm".encode() in table


# Each set of choices, with what a spreadsheet makes of those that it does not leave alone.
RETYPED = [
    {"1-2": "02-Jan", "3/4": "45355", "MAR1": "01.03.2025"},
    {"007": "7", "7": "7", "1e3": "1.00E+03"},
    {"5%": "0.05", "12.5%": "12.50%", "true": "WAHR"},
    {"sum": "Sum", "mean": "mean", "#a": "#a", "total": "total"},
    {"=1+1": "=1+1", "+salt": "#NAME?", "5 µm": "5 Âµm", "a;b, c": "a;b, c"},
]
HABITS = ("retype", "15 digits", "commas", "typed commas", "no ids", "notes", "lost points")


def through_a_spreadsheet(head, rows, results, retyped, habits):
    """The header and the rows, with the results typed in."""
    table = []
    for (number, kind, *reals, _), result in zip(rows, results, strict=True):
        if "retype" in habits:
            kind = retyped[kind.lstrip("'")]
        if "15 digits" in habits:
            reals = [f"{float(cell):.15G}" for cell in reals]
        if "lost points" in habits:
            reals[0] = f"{int(reals[0].replace('.', '')):,}".replace(",", ".")
        elif "commas" in habits:
            reals = [cell.replace(".", ",") for cell in reals]
        typed = "" if result is None else f"{result:g}"
        if {"commas", "typed commas"} & habits:
            typed = typed.replace(".", ",")
        table.append([number, kind, *reals, typed, *["# redo, 2nd try"] * ("notes" in habits)])
    first = "no ids" in habits
    return [row[first:] for row in ([*head, *["note"] * ("notes" in habits)], *table)]


@settings(max_examples=40, phases=[Phase.generate])  # Shrinking would take minutes.
@given(
    retyped=st.sampled_from(RETYPED),
    habits=st.sets(st.sampled_from(HABITS)),
    results=st.lists(
        st.none() | st.integers(-9999, 9999).map(lambda n: n / 1000), min_size=4, max_size=4
    ),
    delimiter=st.sampled_from(",;\t"),
    random=st.randoms(use_true_random=False),
)
def test_each_result_reaches_its_own_point_and_nothing_typed_is_lost(
    tmp_path_factory, retyped, habits, results, delimiter, random
):
    with contextlib.chdir(tmp_path_factory.mktemp("lab")), warnings.catch_warnings():
        warnings.simplefilter("ignore", NicframeWarning)
        kinds = f"kind = {{ choices = {json.dumps(list(retyped))} }}"
        rate = "rate = { low = 1e-6, high = 1, log = true }"
        head, *rows = asked(f"{kinds}\nheat = [160, 240]\n{rate}", "batch = 4")
        head, *rows = through_a_spreadsheet(head, rows, results, retyped, habits)
        order = random.sample(range(len(head)), len(head))
        table = [[row[at] for at in order] for row in (head, *random.sample(rows, len(rows)))]
        if "notes" in habits:
            table = [["Oven 2, Monday"], *table, [], ["measured by Anna"]]
        save(table, "lab/points.csv", delimiter)
        typed = Path("lab/points.csv").read_bytes()
        expected = {at: result for at, result in enumerate(results, 1) if result is not None}
        mark = "," if {"commas", "typed commas"} & habits else "."
        for options in ((), ("--decimal", mark)):
            try:
                call("tell", "lab", "lab/points.csv", *options)
                assert stored() == expected
                break
            except ProblemError as error:
                assert stored() == {}
                if "--decimal" in str(error) and not options:
                    continue
                assert "no ids" in habits and {"retype", "lost points"} & habits
                assert re.search("row \\d.*Give its id", str(error))
                break
        ask()
        copies = [path.read_bytes() for path in Path("lab").glob("points*.csv")]
        assert typed in copies or not (expected or "notes" in habits)


def test_a_table_that_an_earlier_release_wrote_is_untouched(here):
    head, *rows = asked("heat = [160, 240]\nc = { choices = [1, 0.5, 2] }", "batch = 6")
    earlier = [[*row[:2], float(row[2]), ""] for row in rows]
    assert {"1", "2"} & {row[2] for row in rows}
    save([head, *earlier], "lab/points.csv")
    assert "typed" not in ask().output and not Path("lab/points-1.csv").exists()
    save([head, *filled(earlier, [3])], "lab/points.csv")
    assert "typed" in ask().output


def test_results_in_another_column_are_pointed_out(here):
    head, *rows = asked()
    table = [[*head, "result"], *([*row, 7] for row in rows)]
    hint = "nothing in 'fun' have numbers in column 'result'"
    with pytest.warns(NicframeWarning, match=hint):
        assert told(table) == {}
    with pytest.raises(ProblemError, match=hint):
        nicframe.Optimizer({"heat": (160, 240), "time": (1, 5)}, known="results.csv")
    table[1][-2] = 5
    assert told(table) == {1: 5}


@pytest.mark.parametrize("shown", ["{:.2f}", "{:.0f}", "{:.0E}"])
def test_an_id_excuses_a_cell_that_shows_few_digits(here, shown):
    head, first, *_ = asked("rate = { low = 1e-6, high = 1e-3, log = true }")
    cell = shown.format(float(first[1]))
    with pytest.raises(ProblemError, match="Give its id"):
        told([head[1:], [cell, 4]])
    with pytest.raises(ProblemError, match="Mend the id or that cell"):
        told([head, [1, "0.00000000", 4]])
    with pytest.warns(NicframeWarning, match="taken by its id"):
        assert told([head, [1, cell, 4]]) == {1: 4}
