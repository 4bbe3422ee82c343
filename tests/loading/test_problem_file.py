import pytest

import nicframe

MODEL = """
import math

def area(can):
    return 2 * math.pi * can["radius"] * (can["radius"] + can["height"])

def volume(can):
    return math.pi * can["radius"] ** 2 * can["height"]
"""
CAN = """\
objective = "model.py:area"
recipe = "de"
budget = 4000

[variables]
radius = [1, 10]
height = { low = 1, high = 20 }

[constraints]
volume = { function = "model.py:volume", low = 330 }
"""


@pytest.fixture
def project(here):
    (here / "can").mkdir()
    (here / "can/model.py").write_text(MODEL)
    return here / "can"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_can_is_best_as_high_as_it_is_wide(project, encoding):
    (project / "can.toml").write_bytes(CAN.replace("\n", "\r\n").encode(encoding))
    (project / "model.py").write_bytes(MODEL.encode(encoding))
    result = nicframe.minimize(nicframe.problem("can/can.toml"), seed=1)
    assert (result.recipe, result.nfev) == ("de", 4000)
    assert result.x["height"] == pytest.approx(2 * result.x["radius"], rel=0.02)


def test_use_takes_a_registered_problem_with_its_options(here):
    (here / "p.toml").write_text('use = "rastrigin"\nvariables = 3\nshift = 2')
    x = [0.5, 1, 2]
    assert nicframe.problem("p.toml").fun(x) == nicframe.problem("rastrigin:3,shift=2").fun(x)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("objective", "objectve", "Did you mean 'objective'"),
        (":area", ":aera", "Did you mean 'area'"),
        ("model.py:area", "gone.py:area", "no such file"),
        ("model.py:area", "area", "model.py:loss"),
        ("[1, 10]", "[10, 1]", "'radius'.*reversed"),
        ("[1, 10]", '["a", 1]', "'radius'.*finite number"),
        ("high = 20", "hihg = 20", "'height'.*Did you mean 'high'"),
        (", low = 330", "", "constraint 'volume'"),
        ("4000", "-1", "budget"),
        ('"de"', '"dee"', "Did you mean 'de'"),
        ("budget", "format = 2\nbudget", "newer nicframe"),
    ],
)
def test_faults_name_the_file_and_the_cause(project, old, new, said):
    (project / "can.toml").write_text(CAN.replace(old, new))
    with pytest.raises(nicframe.NicframeError, match=f"can.toml: .*{said}"):
        nicframe.problem("can/can.toml")
