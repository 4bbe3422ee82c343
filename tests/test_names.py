import ast
import pickle
from collections import defaultdict
from pathlib import Path

import nicframe


def test_no_two_classes_share_a_name():
    package, homes = Path(nicframe.__file__).parent, defaultdict(list)
    for path in package.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(path.relative_to(package).as_posix())
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}


def test_a_pickled_comparison_is_found_under_its_released_name():
    study = nicframe.compare("de", "sphere:2", runs=1, budget=20)
    old = pickle.dumps(study, 0).replace(
        b"nicframe.study.compare\n", b"nicframe.study.comparison\n"
    )
    assert b"comparison" in old and pickle.loads(old).runs == study.runs
