"""Five classic designs, in the forms that Mi et al. 2015 and Wang 2009 (P7) use."""

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.spaces.variables import Integer, Real
from nicframe.problems.constrained import constrained

_LOAD, _SPAN, _YOUNG, _SHEAR = 6000, 14, 30e6, 12e6


def welded_beam(x: Array) -> list[Array]:
    """A beam's cost. The variables: the weld's thickness and length, the bar's height and width."""
    weld, length, height, width = x
    half = (weld + height) / 2
    radius = np.sqrt(length**2 / 4 + half**2)
    inertia = 2 * np.sqrt(2) * weld * length * (length**2 / 12 + half**2)
    direct = _LOAD / (np.sqrt(2) * weld * length)
    twisting = _LOAD * (_SPAN + length / 2) * radius / inertia
    shear = np.sqrt(direct**2 + direct * twisting * length / radius + twisting**2)
    buckling = 4.013 * _YOUNG * height * width**3 / (6 * _SPAN**2)
    buckling *= 1 - height / (2 * _SPAN) * np.sqrt(_YOUNG / (4 * _SHEAR))
    bar = 0.04811 * height * width * (_SPAN + length)
    return [
        1.10471 * weld**2 * length + bar,
        shear - 13600,
        6 * _LOAD * _SPAN / (width * height**2) - 30000,
        weld - width,
        0.10471 * weld**2 + bar - 5,
        0.125 - weld,
        4 * _LOAD * _SPAN**3 / (_YOUNG * height**3 * width) - 0.25,
        _LOAD - buckling,
    ]


def spring(x: Array) -> list[Array]:
    """A coil spring's weight. The variables: the wire's and the coil's diameter, and the turns."""
    wire, coil, turns = x
    return [
        (turns + 2) * coil * wire**2,
        1 - coil**3 * turns / (71785 * wire**4),
        (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4))
        + 1 / (5108 * wire**2)
        - 1,
        1 - 140.45 * wire / (coil**2 * turns),
        (wire + coil) / 1.5 - 1,
    ]


def speed_reducer(x: Array) -> list[Array]:
    """A gearbox's weight: face width, module, teeth, two shafts' lengths and their diameters."""
    face, module, teeth, length1, length2, shaft1, shaft2 = x
    pitch = module * teeth
    weight = 0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
    weight += 7.4777 * (shaft1**3 + shaft2**3) - 1.508 * face * (shaft1**2 + shaft2**2)
    return [
        weight + 0.7854 * (length1 * shaft1**2 + length2 * shaft2**2),
        27 / (face * module * pitch) - 1,
        397.5 / (face * pitch**2) - 1,
        1.93 * length1**3 / (pitch * shaft1**4) - 1,
        1.93 * length2**3 / (pitch * shaft2**4) - 1,
        np.sqrt((745 * length1 / pitch) ** 2 + 16.9e6) / (110 * shaft1**3) - 1,
        np.sqrt((745 * length2 / pitch) ** 2 + 157.5e6) / (85 * shaft2**3) - 1,
        pitch / 40 - 1,
        5 * module / face - 1,
        face / (12 * module) - 1,
        (1.5 * shaft1 + 1.9) / length1 - 1,
        (1.1 * shaft2 + 1.9) / length2 - 1,
    ]


def three_bar_truss(x: Array) -> list[Array]:
    """A truss's volume. The variables: the outer and the middle bars' cross-sections."""
    outer, middle = x
    root = np.sqrt(2)
    stiffness = root * outer**2 + 2 * outer * middle
    stresses = (root * outer + middle) / stiffness, middle / stiffness, 1 / (root * middle + outer)
    return [100 * (2 * root * outer + middle), *(2 * stress - 2 for stress in stresses)]


def pressure_vessel(x: Array) -> list[Array]:
    """A vessel's cost: shell and head thickness in steps of 0.0625, inner radius, and length."""
    shell, head, radius, length = x
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    return [
        cost + shell**2 * (3.1661 * length + 19.84 * radius),
        0.0193 * radius - shell,
        0.00954 * radius - head,
        1296000 - np.pi * radius**2 * (length + 4 / 3 * radius),
        length - 240,
    ]


_PLATE = Real(0.0625, 6.1875, step=0.0625)
_GEARBOX = [(2.6, 3.6), (0.7, 0.8), Integer(17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)]

PROBLEMS = {
    "welded-beam": constrained(
        welded_beam,
        [(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)],
        1.7248523086,
        ["shear", "bending", "weld width", "cost", "weld size", "deflection", "buckling"],
    ),
    "spring": constrained(
        spring,
        [(0.05, 2), (0.25, 1.3), (2, 15)],
        0.01266523279,
        ["deflection", "shear", "surge", "diameter"],
    ),
    "speed-reducer": constrained(speed_reducer, _GEARBOX, 2994.4710661, 11),
    "three-bar-truss": constrained(three_bar_truss, [(0, 1)] * 2, 263.89584337, 3),
    "pressure-vessel": constrained(
        pressure_vessel,
        [_PLATE, _PLATE, (10, 200), (10, 200)],
        6059.714335,
        ["shell", "head", "volume", "length"],
    ),
}
