"""G01 to G12, as defined for CEC 2006 (Liang et al. 2006). All are minimised."""

import numpy as np

from nicframe.core.arrays import Array
from nicframe.problems.constrained import constrained


def _total(rows: Array) -> Array:
    """Row by row, so that a point's rounding does not depend on the size of its batch."""
    return rows.cumsum(axis=0)[-1]


def _product(rows: Array) -> Array:
    return rows.cumprod(axis=0)[-1]


def g01(x: Array) -> list[Array]:
    """A concave quadratic under nine linear limits."""
    a, b, c, d, e, f, g, h, i, j, k, m, _ = x
    return [
        5 * _total(x[:4]) - 5 * _total(x[:4] ** 2) - _total(x[4:]),
        *(2 * a + 2 * b + j + k - 10, 2 * a + 2 * c + j + m - 10, 2 * b + 2 * c + k + m - 10),
        *(j - 8 * a, k - 8 * b, m - 8 * c),
        *(j - 2 * d - e, k - 2 * f - g, m - 2 * h - i),
    ]


def g02(x: Array) -> list[Array]:
    """Keane's bump in 20 variables: very many local minima."""
    squares = np.cos(x) ** 2
    norm = np.sqrt(_total(np.arange(1, 21)[:, None] * x * x))
    value = -abs((_total(squares**2) - 2 * _product(squares)) / norm)
    return [np.where(norm > 0, value, 0.0), 0.75 - _product(x), _total(x) - 150]


def g03(x: Array) -> list[Array]:
    """The largest product on the unit sphere."""
    return [-1e5 * _product(x), _total(x * x) - 1]


def g04(x: Array) -> list[Array]:
    """Himmelblau's process design."""
    a, b, c, d, e = x
    u = 85.334407 + 0.0056858 * b * e + 0.0006262 * a * d - 0.0022053 * c * e
    v = 80.51249 + 0.0071317 * b * e + 0.0029955 * a * b + 0.0021813 * c * c
    w = 9.300961 + 0.0047026 * c * e + 0.0012547 * a * c + 0.0019085 * c * d
    value = 5.3578547 * c * c + 0.8356891 * a * e + 37.293239 * a - 40792.141
    return [value, u - 92, -u, v - 110, 90 - v, w - 25, 20 - w]


def g05(x: Array) -> list[Array]:
    """A cubic cost with three trigonometric equalities."""
    a, b, c, d = x
    return [
        3 * a + 1e-6 * a**3 + 2 * b + 2e-6 / 3 * b**3,
        *(c - d - 0.55, d - c - 0.55),
        1000 * (np.sin(-c - 0.25) + np.sin(-d - 0.25)) + 894.8 - a,
        1000 * (np.sin(c - 0.25) + np.sin(c - d - 0.25)) + 894.8 - b,
        1000 * (np.sin(d - 0.25) + np.sin(d - c - 0.25)) + 1294.8,
    ]


def g06(x: Array) -> list[Array]:
    """A cubic on a thin crescent."""
    a, b = x
    value = (a - 10) ** 3 + (b - 20) ** 3
    return [value, 100 - (a - 5) ** 2 - (b - 5) ** 2, (a - 6) ** 2 + (b - 5) ** 2 - 82.81]


def g07(x: Array) -> list[Array]:
    """A convex quadratic with six active limits."""
    a, b, c, d, e, f, g, h, i, j = x
    value = a * a + b * b + a * b - 14 * a - 16 * b + (c - 10) ** 2 + 4 * (d - 5) ** 2 + 45
    value += (e - 3) ** 2 + 2 * (f - 1) ** 2 + 5 * g * g + 7 * (h - 11) ** 2
    return [
        value + 2 * (i - 10) ** 2 + (j - 7) ** 2,
        4 * a + 5 * b - 3 * g + 9 * h - 105,
        10 * a - 8 * b - 17 * g + 2 * h,
        2 * b - 8 * a + 5 * i - 2 * j - 12,
        3 * (a - 2) ** 2 + 4 * (b - 3) ** 2 + 2 * c * c - 7 * d - 120,
        5 * a * a + 8 * b + (c - 6) ** 2 - 2 * d - 40,
        a * a + 2 * (b - 2) ** 2 - 2 * a * b + 14 * e - 6 * f,
        0.5 * (a - 8) ** 2 + 2 * (b - 4) ** 2 + 3 * e * e - f - 30,
        6 * b - 3 * a + 12 * (i - 8) ** 2 - 7 * j,
    ]


def g08(x: Array) -> list[Array]:
    """A ratio of sines, with its minimum inside the feasible set."""
    a, b = x
    value = -(np.sin(2 * np.pi * a) ** 3) * np.sin(2 * np.pi * b) / (a**3 * (a + b))
    return [value, a * a - b + 1, 1 - a + (b - 4) ** 2]


def g09(x: Array) -> list[Array]:
    """A polynomial of the sixth degree."""
    a, b, c, d, e, f, g = x
    value = (a - 10) ** 2 + 5 * (b - 12) ** 2 + c**4 + 3 * (d - 11) ** 2 + 10 * e**6
    return [
        value + 7 * f * f + g**4 - 4 * f * g - 10 * f - 8 * g,
        2 * a * a + 3 * b**4 + c + 4 * d * d + 5 * e - 127,
        7 * a + 3 * b + 10 * c * c + d - e - 282,
        23 * a + b * b + 6 * f * f - 8 * g - 196,
        4 * a * a + b * b - 3 * a * b + 2 * c * c + 5 * f - 11 * g,
    ]


def g10(x: Array) -> list[Array]:
    """A heat exchanger: a linear cost under badly scaled limits."""
    a, b, c, d, e, f, g, h = x
    return [
        a + b + c,
        *(0.0025 * (d + f) - 1, 0.0025 * (e + g - d) - 1, 0.01 * (h - e) - 1),
        833.33252 * d + 100 * a - a * f - 83333.333,
        1250 * e + b * d - b * g - 1250 * d,
        1250000 + c * e - c * h - 2500 * e,
    ]


def g11(x: Array) -> list[Array]:
    """The nearest point on a parabola."""
    a, b = x
    return [a * a + (b - 1) ** 2, b - a * a]


def g12(x: Array) -> list[Array]:
    """A bowl whose feasible set is 729 separate balls."""
    return [_total((x - 5) ** 2) / 100 - 1, _total((x - np.rint(x).clip(1, 9)) ** 2) - 0.0625]


PROBLEMS = {
    "g01": constrained(g01, [(0, 1)] * 9 + [(0, 100)] * 3 + [(0, 1)], -15.0, 9),
    "g02": constrained(g02, [(0, 10)] * 20, -0.80361910412559, 2),
    "g03": constrained(g03, [(0, 1)] * 10, -1.00050010001, equalities=1),
    "g04": constrained(g04, [(78, 102), (33, 45)] + [(27, 45)] * 3, -30665.53867178, 6),
    "g05": constrained(g05, [(0, 1200)] * 2 + [(-0.55, 0.55)] * 2, 5126.4967140071, 2, 3),
    "g06": constrained(g06, [(13, 100), (0, 100)], -6961.81387558, 2),
    "g07": constrained(g07, [(-10, 10)] * 10, 24.30620906818, 8),
    "g08": constrained(g08, [(0, 10)] * 2, -0.0958250414180359, 2),
    "g09": constrained(g09, [(-10, 10)] * 7, 680.630057374402, 4),
    "g10": constrained(
        g10, [(100, 1e4)] + [(1000, 1e4)] * 2 + [(10, 1000)] * 5, 7049.24802052867, 6
    ),
    "g11": constrained(g11, [(-1, 1)] * 2, 0.7499, equalities=1),
    "g12": constrained(g12, [(0, 10)] * 3, -1.0, 1),
}
