import gc
import os
from pathlib import Path

# Before NumPy loads: the tests fill the cores, and BLAS threads that wait for one are very slow.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from nicframe.registry.default import default_registry

settings.register_profile("quick", max_examples=30, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")

# Or each of the hundreds of processes that the tests start would compile the package anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

REFERENCE_DATA = Path(__file__).parents[2] / "shared" / "data"


def pytest_collection_finish():
    gc.freeze()  # or each full collection would walk all that the tests have imported


@pytest.fixture(autouse=True)
def _forget_local_plugins():
    yield
    registry = default_registry()
    for name in [name for name in registry.plugins if name.startswith("local.")]:
        registry.remove(name)


@pytest.fixture
def data():
    if not REFERENCE_DATA.is_dir():
        pytest.skip("the reference data, ../shared/data, is not here")
    return REFERENCE_DATA


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty folder that is also the working directory."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
