"""A plugin's tests need the plugin, and nicframe's own tests must pass without it."""

from importlib.util import find_spec
from pathlib import Path

collect_ignore = [
    folder.name
    for folder in Path(__file__).parent.glob("nicframe-*")
    if find_spec(folder.name.replace("-", "_")) is None
]
