import sys
from pathlib import Path

import pytest
from hypothesis import settings

# The *_reference modules, which the benchmarks share.
sys.path.insert(0, str(Path(__file__).parent))

settings.register_profile("quick", max_examples=30, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture
def data():
    folder = Path(__file__).parents[4] / "shared" / "data" / "power"
    if not folder.is_dir():
        pytest.skip("the reference data, ../shared/data, is not here")
    return folder
