import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import nicframe
from nicframe import NicframeWarning, ProblemError
from nicframe.core.spaces.distances import Measured, Metric
from nicframe.problems.tours.cities import tour_problem
from tests.support import assert_same_result, cli
from tests.workbooks import xlsx

pytestmark = pytest.mark.filterwarnings("error::nicframe.NicframeWarning")

SIDES = [[0, 3, 5, 4], [3, 0, 4, 5], [5, 4, 0, 3], [4, 5, 3, 0]]
EDGES = "A,B,3\nA,C,5\nA,D,4\nB,C,4\nB,D,5\nC,D,3\n"
NUMBERED_EDGES = EDGES.translate(str.maketrans("ABCD,", "1234 "))


@pytest.fixture
def load(here):
    def written(content, **options):
        (here / "t.csv").write_text(content, "utf-8")
        return nicframe.problem("tour", file="t.csv", **options)

    return written


@pytest.mark.parametrize(
    "content",
    [
        ",A,B,C,D\nA,0,3,5,4\nB,3,0,4,5\nC,5,4,0,3\nD,4,5,3,0\n",
        "Miles\nfrom/to;D;C;B;A;Note\nA;4;5;3;-;x\nB;5;4;-;3\nC;3;-;4;5\nD;-;3;5;4\n",
        "W X Y Z\nW 0 3 5 4\nX 3 0 4 5\nY 5 4 0 3\nZ 4 5 3 0\n",
        "id,7,8,9,10\n7,0,3,5,4\n8,3,0,4,5\n9,5,4,0,3\n10,4,5,3,0\n",
        "0,1,2,3\n0,3,5,4\n3,0,4,5\n5,4,0,3\n4,5,3,0\n",
        "A,B,C,D\n0,3,5,4\n3,0,4,5\n5,4,0,3\n4,5,3,0\n",
        "A,0,3,5,4\nB,3,0,4,5\nC,5,4,0,3\nD,4,5,3,0\n",
        "99 3 5 4\n3 99 4 5\n5 4 99 3\n4 5 3 99\n",
        "0\n3 0\n5 4 0\n4 5 3 0\n",
        ",A,B,C,D\nA\nB,3\nC,5,4\nD,4,5,3\n",
        ",A,B,C,D\nA,,3,5,4\nB,,,4,5\nC,,,,3\nD,,,,\n",
        EDGES,
        NUMBERED_EDGES,
        f"from to km\n{EDGES}".replace(",", " "),
        "name,data source,time to go,east,north\nA,u,p,0,0\nB,u,q,3,0\nC,v,p,3,4\nD,v,q,0,4\n",
        "From A to D\nregion,town,east,north\nA,A,0,0\nA,B,3,0\nC,C,3,4\nC,B,0,4\n",
        f"from,to,km\n{EDGES}",
        f"u v w\n{NUMBERED_EDGES}",
        f"city 1,city 2,time\n{EDGES}",
        "pos_y,pos_x,load\n0,0,7\n0,3,7\n4,3,7\n4,0,7\n",
        ",0,1\n0,0,0\n1,3,0\n2,3,4\n3,0,4\n",
    ],
)
def test_every_form_gives_the_same_distances(load, content):
    assert load(content).space.distances.tolist() == SIDES


@given(st.integers(2, 7), st.integers(0, 99), st.booleans())
def test_one_way_distances_come_back_in_any_order(tmp_path_factory, count, seed, as_edges):
    rng, path = np.random.default_rng(seed), tmp_path_factory.getbasetemp() / "ways.csv"
    wanted = rng.integers(1, 10**4, (count, count)) / 4 * (1 - np.eye(count))
    down, across = rng.permutation(count), rng.permutation(count)
    if as_edges:
        rows = [("to", "km", "from")]
        rows += [(f"c{b}", wanted[a, b], f"c{a}") for a in down for b in across]
    else:
        rows = [("", *(f"c{b}" for b in across)), *((f"c{a}", *wanted[a, across]) for a in down)]
    path.write_text("\n".join(",".join(map(str, row)) for row in rows))
    cities = nicframe.problem(path).fun
    order = [int(label[1:]) for label in cities.labels]
    assert np.array_equal(cities.distances, wanted[np.ix_(order, order)])


@pytest.mark.parametrize("names", ["ABC", "012"])
def test_three_cities_are_no_matrix(load, names):
    problem = load("{},0,0\n{},0,3\n{},4,0\n".format(*names))
    assert problem.fun.places.tolist() == [[0, 0], [0, 3], [4, 0]]


def test_missing_edges_are_refused_or_gone_round(load):
    roads = "from,to,km\nA,B,1\nB,C,2\nC,D,0\n"
    with pytest.raises(ProblemError, match=r"no edge joins A and C.* detours"):
        load(roads)
    assert load(roads, detours=True).space.distances[0].tolist() == [0, 1, 3, 3]
    with pytest.raises(ProblemError, match="no path joins A and E"):
        load(f"{roads}E,F,1\n", detours=True)


def test_the_column_of_distances_is_told_or_chosen(load):
    edges = "from,to,walk,ride\nA,B,10,2\n"
    with pytest.warns(NicframeWarning, match="from column 'walk', and not 'ride'"):
        assert load(edges).fun([0, 1]) == 20
    assert load(edges, distance="ride").fun([0, 1]) == 4


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("lat_deg;lon_deg", "0;0\n0;90"),
        ("stop_lon;stop_lat", "0;0\n90;0"),
        ("decimalLatitude;decimalLongitude", "0;0\n90;0"),
        ("Breitengrad;Längengrad", "0;0\n90;0"),
        ("X (longitude);Y (latitude)", "0;0\n90;0"),
        ("lat (rad);lon (rad)", "0;0\n0;1.5707963"),
        ("Lat.;Long.", "10,125;5,125\n-79,875;5,125"),
    ],
)
def test_angles_under_near_names_give_a_quarter_of_the_globe(load, header, rows):
    assert load(f"{header}\n{rows}\n").space.distances[0, 1] == pytest.approx(10_007.56)


@pytest.mark.parametrize(
    ("content", "doubt", "count"),
    [
        ("Depot,,\nB,0,3\nC,4,3\n", "row 1 .* as a title", 2),
        ("Depot,n/a,?\nB,0,3\nC,4,3\n", "row 1 .* as the header", 2),
        ("Depot,1O.5,2 km\nB,0,3\nC,4,3\n", "row 1 .* as the header", 2),
        ("0,1\n5.5,7.25\n8.5,3.5\n", "taken as the header that pandas writes", 2),
        ("0,1\n5,7\n8,3\n", "taken as data, but may be the header", 3),
        ("north (°),east (°)\n1,2\n3,4\n", "may be an angle", 2),
        ("gpslat,gpslon\n1,2\n3,4\n", "may be an angle", 2),
        ("name,2020,2021\nA,1,2\nB,3,4\n", "may be a header", 3),
        ("x y n k\n4 0 0 A u\n7 3 0 B v\n", "one cell short of every row", 2),
        ("a,b,h,min\nA,B,1,5\nB,C,2,6\nC,A,3,7\n", "column 'h', and not", 3),
        ("1 2 10\n2 3 15\n3 1 7\n", "ring of edges", 3),
        ("1,5\n2,9\n3,7\n4,2\n", "column 1 counts the rows", 4),
        (",A,B\nA,1,2\nB,3,4\n", "diagonal", 2),
        (",A,B,C\nA,0,1,2\nB,1,0,3\n", "no row for the column 'C'", 2),
        (",A,B,C\nA,0,1,2\nB,0,0,3\nC,0,0,0\n", "half of the matrix is zeros", 3),
        (",A,B,C\nA,0,1,2\nBee,1,0,3\nC,2,3,0\n", "names across", 3),
        (f"{EDGES}B,A,9\n", "but not A to C", 4),
    ],
)
def test_a_guess_about_cities_is_told(load, content, doubt, count):
    with pytest.warns(NicframeWarning, match=doubt):
        assert load(content).space.dimension == count


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        (",A,B,C\nA,0,1,2\nB,,0,3\nC,2,3,0\n", "row 3, column 'A': the cell is empty"),
        (",A,B\nA,0,-1\nB,1,0\n", "row 2, column 'B': the distance -1 is negative"),
        ("A B C\nA 0 1 2\nB 0 3\nC 0\n", "the cell is empty"),
        (f"{EDGES}A,B,9\n", "row 7, column 3: this edge was given before, as 3"),
        ("from,to\nA,B\n", "no column of distances"),
        ("a_lat,a_lon,b_lat,b_lon\n1,2,3,4\n", "may all be angles"),
    ],
)
def test_a_faulty_matrix_or_list(load, content, fault):
    with pytest.raises(ProblemError, match=fault):
        load(content)


def test_a_workbook_with_a_margin(here):
    rows = [[None, name, *row] for name, row in zip(range(1, 5), SIDES, strict=True)]
    (here / "t.xlsx").write_bytes(xlsx({"Roads": [[], [None, None, 1, 2, 3, 4], *rows]}))
    problem = nicframe.problem("t.xlsx")
    assert problem.space.distances.tolist() == SIDES
    assert problem.summary == "4 cities, distances from a matrix, in the sheet 'Roads'"


def test_the_command_line_says_what_it_read(load):
    load("lat,lon,height\n0,0,5\n0,1,9\n1,1,7\n")
    command = "run", "t.csv", "-r", "sa-tour", "--budget", 20
    line = "Read 3 cities, great-circle km (not by 'height').\n"
    assert cli(*command).stdout.startswith(line)
    done = cli(*command, "--json")
    assert line in done.stderr and json.loads(done.stdout)["nfev"] == 20


@pytest.mark.parametrize(
    ("metric", "recipe"),
    [(Metric.STRAIGHT, "acs-2opt"), *((metric, "ils-tour") for metric in list(Metric)[2:])],
)
def test_a_run_is_the_same_without_the_matrix(metric, recipe):
    axes = 2 if metric == Metric.GEO else 3
    measured = Measured(np.random.default_rng(1).uniform(-80, 80, (60, axes)), metric)
    problems = [tour_problem(each, "t") for each in (measured, measured.matrix())]
    assert_same_result(*(nicframe.minimize(p, recipe=recipe, budget=60, seed=1) for p in problems))
    assert problems[0].space.describe() == problems[1].space.describe()


def test_the_matrix_is_there_for_operators_that_ask():
    places = np.random.default_rng(1).random((9, 2))
    space = tour_problem(Measured(places, Metric.STRAIGHT), "t").space
    assert space.distances == pytest.approx(cdist(places, places))


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on address space")
@pytest.mark.slow
def test_many_cities_in_little_memory(here):
    places = np.random.default_rng(0).random((14_000, 2))
    np.savetxt("places.csv", places, delimiter=",")
    (here / "roads.csv").write_text("".join(f"c{n},c{n + 1},1\n" for n in range(14_000)))

    def capped(*arguments):
        # Each BLAS thread claims address space, so a large machine would need a larger cap.
        shell = 'ulimit -v 1464843; OPENBLAS_NUM_THREADS=1 exec "$@"'
        command = "sh", "-c", shell, "sh", sys.executable, "-m", "nicframe", "run", *arguments
        return subprocess.run(command, capture_output=True, text=True)

    found = json.loads(capped("places.csv", "--budget", "2", "--json").stdout)
    stops = places[found["x"]]
    assert found["fun"] == pytest.approx(np.hypot(*(stops - np.roll(stops, 1, 0)).T).sum())
    assert found["fun"] < 1.1 * 0.7124 * np.sqrt(14_000)  # Beardwood, Halton and Hammersley
    refused = capped("tour:roads.csv,detours=true")
    assert refused.returncode == 2 and "take 1.6 GB as a matrix" in refused.stderr


@pytest.mark.parametrize(
    "content",
    [
        "name,lat,ns,lon,ew\nA,51,N,1,W\nB,33,S,18,E\n",
        "lat,,lon,side\n51,north,1,west\n33,South,18,East\n",
        "a,lat,b,lon\nN,51,W,1\nS,33,E,18\n",
        "lat,lon,E/W,N/S\n51,-1,W,N\n-33,18,E,S\n",
        "lon,lat,lat_dir,lon_dir\n1,51,N,W\n18,33,S,E\n",
        "lat,lon,hemisphere\n51,1,NW\n33,18,SE\n",
        "lat,lon,region\n51,-1,South\n-33,18,North\n",
    ],
)
def test_hemispheres_sign_the_angles(load, content):
    assert load(content).fun.places.tolist() == [[-1, 51], [18, -33]]


@pytest.mark.parametrize("header", ["x (km),y (m)", "x_km,y_m", "X [km east],Y [in metres]"])
def test_units_are_converted(load, header):
    problem = load(f"{header}\n0,0\n3,0\n3,4000\n0,4000\n")
    assert problem.space.distances.tolist() == SIDES
    assert "converted to km" in problem.summary


@pytest.mark.parametrize("header", ["x (m),y (metres)", "x (east),y (north)", "x (px),y (px)"])
def test_like_units_are_left_alone(load, header):
    assert load(f"{header}\n0,0\n3,0\n3,4\n0,4\n").space.distances.tolist() == SIDES


@pytest.mark.parametrize(
    ("header", "one", "both"),
    [
        ("from,to,km,oneway", "yes", "no"),
        ("a,b,t,One-way?", "1", "0"),
        ("from,to,t,is_oneway", "TRUE", ""),
        ("from,to,one-way km,bidirectional", "no", "yes"),
        ("source,target,weight,type", "Directed", "Undirected"),
    ],
)
def test_one_way_edges(load, header, one, both):
    roads = f"{header}\nA,B,2,{one}\nB,C,4,{one}\nC,A,7,{both}\n"
    assert load(roads, detours=True).space.distances.tolist() == [[0, 2, 6], [11, 0, 4], [7, 9, 0]]
    with pytest.raises(ProblemError, match=r"no edge leads from B to A.*detours"):
        load(roads)


def test_sweden_is_not_south_east(load):
    assert load("lat,lon,country\n59,18,SE\n57,12,SE\n").fun.places.min() > 0


def test_an_edge_that_holds_backward(load):
    problem = load("from,to,km,oneway\nA,B,2,-1\nA,B,5,yes\n")
    assert problem.space.distances.tolist() == [[0, 5], [2, 0]]


def test_cities_in_one_place_are_zero_apart(load):
    assert load(",A,B,C,D\nA,0,0,2,3\nB,0,0,2,3\nC,2,2,0,4\nD,3,3,4,0\n").space.dimension == 4


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        ("lat,lon,side\n51,1,N\n33,18,S\n", "'side' may give hemispheres"),
        ("A,51,N,1,W\nB,33,S,18,E\n", "may give hemispheres"),
        ("x (km),y\n0,0\n3,4\n", "in one unit"),
        ("x (1000 m),y (m)\n0,0\n3,4\n", "in one unit"),
        ("from,to,length,unit\nA,B,1,km\nB,C,900,m\nA,C,2,km\n", "several units"),
        ("from,to,km,direction\nA,B,1,FT\n", "may mark one-way"),
        ("from,to,km,oneway\nA,B,1,no\nB,A,5,yes\n", "B to A is taken as 5"),
        ("from,to,lanes,time\nA,B,2,1:30\n", "'lanes', and not 'time'"),
        (",A,B,C,D\nA,0,1,0,4\nB,1,0,2,0\nC,0,2,0,3\nD,4,0,3,0\n", "0 from A to C, like 3 more"),
        (",A,B,C\nA,0,1,1\nB,1,0,0\nC,1,0,0\n", "0 from B to C"),
        (EDGES.replace("B,D,5", "B,D,0"), "0 from B to D"),
    ],
)
def test_a_guess_about_signs_units_or_roads_is_told(load, content, doubt):
    with pytest.warns(NicframeWarning, match=doubt):
        load(content)


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        ("lat,ns,lon,ew\n-51,N,1,W\n3,S,1,E\n", "row 2, column 'ns': 'N' contradicts"),
        ("lat,ns,lon,ew\n51,N,1,O\n3,S,1,W\n", "'O' names no one hemisphere. Write E or W"),
        ("lat,ns,lon,ew\n51,,1,W\n3,S,1,E\n", "empty. Write N or S"),
        ("lat,lon\n51 N,1 W\n3 S,1 E\n", "decimal degrees"),
        ("from,to,km,oneway\nA,B,1,F\n", "'F' is no known direction. Write yes or no"),
        ("from,to,time\nA,B,1:30\nB,C,0:45\nA,C,2:00\n", "row 2, column 'time': '1:30' is a time"),
        ("a,b,c\nA,B,1:30\nB,C,0:45\nA,C,2:00\n", "is a time"),
        ("A,B,1:30\nB,C,0:45\nA,C,2:00\n", "is a time"),
        (",A,B,C\nA,0,1:30,2:00\nB,1:30,0,0:45\nC,2:00,0:45,0\n", "is a time"),
        (",A,B,C\nA,0:00,1:30,2:00\nB,1:30,0:00,0:45\nC,2:00,0:45,0:00\n", "is a time"),
        ("0:00,1:30,2:00\n1:30,0:00,0:45\n2:00,0:45,0:00\n", "is a time"),
        ("0,1:30,2:00\n1:30,0,0:45\n2:00,0:45,0\n", "is a time"),
    ],
)
def test_faulty_signs_directions_and_times(load, content, fault):
    with pytest.raises(ProblemError, match=fault):
        load(content)


def test_opening_hours_are_no_distances(load):
    rows = "A,0,0,8:00\nB,3,0,9:30\nC,3,4,8:00\nD,0,4,7:15\n"
    assert load(f"name,e,n,opens\n{rows}").space.distances.tolist() == SIDES


@pytest.mark.parametrize(("cell", "fault"), [("#N/A", "error #N/A"), ("=1+2", "not been calc")])
@pytest.mark.parametrize(
    "rows",
    [
        "name,x,y A,0,0 B,?,0",
        "name,e,n A,0,? B,5,?",
        "from,to,t A,B,? B,C,? A,C,?",
        "from,to,km A,B,1 B,?,2",
        ",A,B,C A,0,1,? B,1,0,3 C,2,3,0",
        ",A,B,C A,0,?,? B,?,0,? C,?,?,0",
    ],
)
def test_a_workbook_cell_with_no_value_is_named(here, rows, cell, fault):
    grid = [row.split(",") for row in rows.replace("?", cell).split()]
    (here / "t.xlsx").write_bytes(xlsx({"A": grid}))
    with pytest.raises(ProblemError, match=fault):
        nicframe.problem("t.xlsx")
