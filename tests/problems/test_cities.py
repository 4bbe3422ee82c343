import csv
import os

import numpy as np
import pytest
from scipy.optimize import minimize

import nicframe
from tests.support import assert_same_result, cli, gzipped

SQUARE = """NAME: square
TYPE: TSP
DIMENSION: 4
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION
1 0 0
2 3 0
3 3 4
4 0 4
EOF
"""
SIDES = [[0, 3, 5, 4], [3, 0, 4, 5], [5, 4, 0, 3], [4, 5, 3, 0]]


@pytest.fixture
def load(here):
    def written(content, name="t.tsp"):
        (here / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return nicframe.problem(name)

    return written


def explicit(layout, numbers, kind="TSP"):
    return (
        f"TYPE: {kind}\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
        f"EDGE_WEIGHT_SECTION\n{numbers}\nEOF\n"
    )


def tour_in(path):
    words = path.read_text().partition("TOUR_SECTION")[2].split()
    return np.array(words[: words.index("-1")], dtype=int) - 1


def test_published_tours_have_their_published_lengths(data):
    folder, measured = data / "tsplib", 0
    rows = list(csv.DictReader((folder / "solutions.csv").read_text().splitlines()))
    for row in rows:
        problem = nicframe.problem(folder / f"{row['name']}.{row['type'].lower()}")
        optimum = int(row["optimal_length"])
        assert problem.space.dimension == int(row["dimension"])
        assert problem.space.symmetric == (row["type"] == "TSP")
        if row["tour_file"]:
            assert problem.fun(tour_in(folder / row["tour_file"])) == optimum
            measured += 1
        elif problem.space.dimension < 20:
            assert nicframe.minimize(problem, budget=500, seed=1).fun == optimum
        else:
            assert optimum <= nicframe.minimize(problem, budget=200, seed=1).fun < 1.06 * optimum
    assert (len(rows), measured) == (15, 9)


@pytest.mark.parametrize(
    ("name", "optimum"), [("berlin52", 7542), ("eil51", 426), ("kroA100", 21282)]
)
def test_acs_2opt_finds_the_optimum(data, name, optimum):
    problem = nicframe.problem(data / "tsplib" / f"{name}.tsp")
    runs = [
        nicframe.minimize(problem, recipe="acs-2opt", seed=s, target=optimum) for s in range(10)
    ]
    assert sum(run.fun == optimum for run in runs) >= 9


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "99 1 2 3 1 99\n4 5 2 4 99 6 3 5 6 99"),
        ("UPPER_ROW", "1 2 3\n4 5\n6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
    ],
)
def test_every_layout(load, layout, numbers):
    distances = load(explicit(layout, numbers)).space.distances
    assert distances.tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


@pytest.mark.parametrize(
    ("kind", "place", "distance"),
    [
        ("EUC_2D", "1.5 2", 3),  # a half rounds up
        ("CEIL_2D", "1 1", 2),
        ("ATT", "10 0", 4),
        ("ATT", "30 10", 10),
        ("MAN_2D", "3 -4", 7),
        ("MAX_2D", "3 -4", 4),
        ("EUC_3D", "2 3 6", 7),
        ("MAN_3D", "2 3 6", 11),
        ("MAX_3D", "2 3 6", 6),
        ("GEO", "0 -1.30", 167),  # a degree and a half of the equator
    ],
)
def test_every_metric(load, kind, place, distance):
    origin = " 0" * len(place.split())
    text = f"DIMENSION: 2\nEDGE_WEIGHT_TYPE: {kind}\nNODE_COORD_SECTION\n1{origin}\n2 {place}"
    assert load(text).space.distances[0, 1] == distance


def test_one_way_distances_are_told_from_the_numbers_and_not_from_the_type(load):
    problem = load(explicit("FULL_MATRIX", "0 9 9 1  1 0 9 9  9 1 0 9  9 9 1 0"))
    assert not problem.space.symmetric
    result = nicframe.minimize(problem, recipe="acs-2opt", budget=50, seed=1)
    assert problem.explain(result.x).endswith("length 4:\n1 -> 4 -> 3 -> 2 -> 1")


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (gzipped(SQUARE.encode()), "t.tsp.gz"),
        (SQUARE.replace("\n", "\r\n").encode("utf-16"), "T.TSP"),
        (("COMMENT : Grötschel\n" + SQUARE.replace(": ", " : ").lower()).encode("cp1252"), "t.tsp"),
        (SQUARE.replace("2 3 0\n3 3 4", "3\t3 4\n\n2 3e0 0").replace("EOF\n", ""), "t.txt"),
        ("0 0\n3 0\n3 4\n0 4\n", "t.txt"),
        ("1 0 0\n2 3 0\n3 3 4\n4 0 4\n", "t.txt"),
        ("\ufeffStops\n\nName;Y;X;Load\nA;0;0,5;7\nB;0;3,5;7\n;;\nC;4;3,5;7\nD;4;0,5;7\n", "t.csv"),
        ("id,east,north\n10,0,0\n20,3,0\n30,3,4\n40,0,4\n", "t.csv"),
        ("X,0,0\nY,3,0\nNew York,3,4\nZ,0,4\n", "t.csv"),
        (gzipped(b"x\ty\tz\n0\t0\t0\n3\t0\t0\n3\t0\t4\n0\t0\t4\n"), "t.tsv.gz"),
    ],
)
def test_every_spelling_gives_the_same_cities(load, content, name):
    assert load(content, name).space.distances.tolist() == SIDES


def test_latitude_and_longitude_give_kilometres_and_names_are_kept(load):
    problem = load("lon,lat,city\n0,0,Null Island\n77,90,Pole\n-90,0,Isabela\n", "t.csv")
    assert problem.fun([0, 1, 2]) == pytest.approx(3 * 10_007.56)  # three quarter meridians
    assert problem.explain(np.array([1, 2, 0])).endswith(
        "km:\nNull Island -> Pole -> Isabela -> Null Island"
    )


def test_options_for_a_file_that_leaves_something_open(load):
    with pytest.raises(nicframe.ProblemError, match="row 2, column 'x': '1,500' may mean"):
        load("x;y\n1,500;0\n0;0\n", "t.csv")
    assert nicframe.problem("tour:t.csv,decimal=comma").fun([0, 1]) == 3
    assert nicframe.problem("tour:decimal=point,file=t.csv").fun([0, 1]) == 3000


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        (SQUARE.replace("N: 4", "N: 5"), "line 3: DIMENSION is 5, but NODE_COORD_SECTION has 4"),
        (SQUARE.replace("N: 4", "N: 3"), "line 3: DIMENSION is 3"),
        (SQUARE.replace("N: 4", "N: four"), "line 3: DIMENSION must be"),
        (SQUARE.replace("N: 4", "N: 15001"), "line 3: DIMENSION: 15,001 cities are over the limit"),
        (SQUARE.replace("DIMENSION: 4\n", ""), "DIMENSION is missing"),
        (SQUARE.replace("DIMENSION", "DIMENSON"), "line 3: the keyword DIMENSON .* 'dimension'"),
        (SQUARE.replace("TSP", "CVRP"), "line 2: TYPE 'CVRP' is not supported"),
        (SQUARE.replace("EUC_2D", "XRAY1"), "line 4: EDGE_WEIGHT_TYPE 'XRAY1'"),
        (SQUARE.replace("EOF", "FIXED_EDGES_SECTION\n1 2"), "line 10: the keyword FIXED_EDGES"),
        (SQUARE.replace("3 3 4", "2 3 4"), "line 8: city 2 was given before, on line 7"),
        (SQUARE.replace("3 3 4", "9 3 4"), "line 8: city 9 is not one of 1 to DIMENSION"),
        (SQUARE.replace("3 3 4", "3 3"), "line 8: a city is its number and 2 coordinates"),
        (SQUARE.replace("3 3 4", "3 nan 4"), "line 8: 'nan' is not a finite number"),
        (SQUARE.replace("3 3 4", "3 1e300 4"), "too large"),
        (explicit("UPPER_ROW", "1 2 3\n4"), "takes 6 numbers, but .* has 4 and ends on line 7"),
        (explicit("UPPER_ROW", "1 2 3\n4 x 6"), "line 7: 'x'"),
        (explicit("UPPER_ROW", "1 2 3\n4 -5 6"), "line 7: the distance -5 is negative"),
        (explicit("DIAGONAL", "1"), "line 4: EDGE_WEIGHT_FORMAT 'DIAGONAL'"),
        ("", "DIMENSION is missing"),
    ],
    ids=lambda value: value[:30],
)
def test_a_faulty_tsplib_file(load, content, fault):
    with pytest.raises(nicframe.ProblemError, match=f"t.tsp: .*{fault}"):
        load(content)


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        ("5,1,2\n9,3,4\n", "this has 3. A header row can name them"),
        ("x,why\n1,2\n", "has no column 'y'"),
        ("x,y\n1,2\n3,?\n", "row 3, column 'y'"),
        ("1,5,?\n2,6,?\n3,7,8\n", "row 1, column 3"),
        ("lat,lon\n95,0\n", "row 2, column 'lat': 95 is beyond 90"),
        ("1,2\n" * 15_001, "15,001 cities are over the limit"),
        ("3,4\n" * 10**5, "about 100,000 cities are over the limit"),
    ],
    ids=lambda value: value[:30],
)
def test_a_faulty_table(load, content, fault):
    with pytest.raises(nicframe.ProblemError, match=fault):
        load(content, "t.csv")


def test_the_command_line_writes_a_tour_file_and_refuses_real_operators(load, here):
    problem = load(SQUARE)
    done = cli("run", "t.tsp", "--out", "out", "-r", "sa-tour", "--budget", 50, "--seed", 1)
    assert "A round trip of length 14" in done.stdout
    assert "TYPE : TOUR\nDIMENSION : 4\nTOUR_SECTION\n1\n" in (here / "out/best.tour").read_text()
    assert problem.fun(tour_in(here / "out/best.tour")) == 14
    refused = cli("check", "de", "-p", "t.tsp")
    assert refused.returncode == 2
    assert "'de_mutation' works on real spaces" in refused.stdout + refused.stderr


def test_names_that_the_terminal_cannot_show(load):
    load("Köln,0,0\nBonn,1,1\n", "t.csv")
    done = cli("run", "t.csv", "-r", "sa-tour", env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert "K\\xf6ln -> Bonn" in done.stdout


def test_a_colony_resumes_exactly(here):
    problem, options = nicframe.problem("random-cities:150"), {"budget": 300, "seed": 1}
    search = nicframe.Optimizer(problem, **options)
    for turn in range(10**3):
        if search.done:
            break
        search.tell(problem.fun(np.array(search.ask())))
        if turn % 7 == 3:
            search.save("colony.zip")
            search = nicframe.Optimizer.load("colony.zip", bounds=problem)
    assert_same_result(search.result, nicframe.minimize(problem, **options))


@pytest.mark.parametrize(("name", "start"), [("chu-f1", [2, 2]), ("chu-f2", [-420, -420])])
def test_the_listed_maxima(name, start):
    problem = nicframe.problem(name)
    assert -minimize(lambda x: -problem.fun(x), start).fun == pytest.approx(
        problem.optimum, abs=1e-6
    )


def test_the_listed_tour_length_by_dynamic_programming():
    problem = nicframe.problem("chu-tour")
    d, paths = problem.space.distances, {(frozenset(), 0): 0.0}
    for _ in range(11):
        longer = {}
        for (seen, end), length in paths.items():
            for city in set(range(1, 12)) - seen:
                key = (seen | {city}, city)
                longer[key] = min(longer.get(key, np.inf), length + d[end, city])
        paths = longer
    shortest = min(length + d[end, 0] for (_, end), length in paths.items())
    assert shortest == pytest.approx(problem.optimum, abs=1e-6)


TUTORIAL_PSO = {
    "extends": "pso",
    "repair": "clip",
    "set": {"swarm_velocity.cognitive": 2, "swarm_velocity.social": 2, "velocity_clamp.limit": 1},
}


@pytest.mark.parametrize(
    ("name", "recipe", "budget", "goal"),
    [
        ("chu-f1", "binary-ga", 10_000, 4.294),
        ("chu-tour", "ant-system", 2_000, 3.3076675),
        ("chu-f2", TUTORIAL_PSO, 40_000, 837.965),
    ],
)
def test_the_tutorials_results(name, recipe, budget, goal):
    options = {"recipe": recipe, "budget": budget, "target": goal}
    runs = [nicframe.minimize(nicframe.problem(name), seed=seed, **options) for seed in range(10)]
    assert sum(run.message == "The target was reached." for run in runs) > 5
