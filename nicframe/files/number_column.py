"""A column of numbers, gathered cell by cell, whose decimal mark is settled at the end."""

import math
import re
from array import array

import numpy as np

from nicframe.core.arrays import Array
from nicframe.files.numerals import Exact, readings

# Most cells are of this kind, which has one reading and is quick to check.
_SURELY_WITH_A_POINT = re.compile(r"-?(?:0\.\d+|\d+\.(?:\d\d?|\d{4,}))")


class NumberColumn:
    """It takes nine bytes a cell. `1,125` counts as 1.125 until `read_as_thousands` is called.

    Attributes:
        marks: The decimal marks of the cells that can be read in only one way.
        doubts: For each mark, the first cell in which it may also part thousands, and its row.
    """

    def __init__(self) -> None:
        self.marks: set[str] = set()
        self.doubts: dict[str, tuple[str, int]] = {}
        self._values, self._doubted = array("d"), bytearray()

    def add(self, cell: str, row: int) -> bool:
        """Take a cell, if it is a finite number."""
        if _SURELY_WITH_A_POINT.fullmatch(cell) and not isinstance(cell, Exact):
            found = {".": float(cell)}
        elif not (found := readings(cell)):
            return False
        if not math.isfinite(value := min(found.values(), key=abs)):
            return False
        self.add_value(value)
        if len(found) == 1:
            self.marks.update(found)
        elif found["."] != found[","]:
            mark = "." if "." in cell else ","
            self.doubts.setdefault(mark, (cell, row))
            self._doubted[-1] = ord(mark)
        return True

    def add_value(self, value: float) -> None:
        self._values.append(value)
        self._doubted.append(0)

    @property
    def values(self) -> Array:
        return np.frombuffer(self._values)

    def doubted(self, mark: str) -> Array:
        """A mask of the cells in which this mark may part thousands."""
        return np.asarray(np.frombuffer(self._doubted, np.uint8) == ord(mark))

    def read_as_thousands(self, mark: str) -> None:
        cells = self.doubted(mark)
        self.values[cells] = np.rint(1000 * self.values[cells])
