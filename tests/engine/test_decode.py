import numpy as np
import pytest

import nicframe


def shares(x):
    return x / x.sum()


def spread(x):
    return float(((shares(x) - [0.2, 0.3, 0.5]) ** 2).sum())


def run(fun=spread, recipe="de", callback=None, **fields):
    problem = nicframe.Problem(fun, [(1e-9, 1)] * 3, **fields)
    return nicframe.minimize(problem, recipe=recipe, budget=3000, seed=1, callback=callback)


def test_results_hold_decoded_points_and_the_search_is_the_same():
    seen = []
    raw, decoded = run(), run(decode=shares, callback=lambda now: seen.append(now.x.sum()))
    assert decoded.fun == raw.fun
    assert raw.x.sum() != pytest.approx(1)
    assert np.array_equal(decoded.x, shares(raw.x))
    assert seen == pytest.approx([1] * len(seen))
    assert np.array_equal(decoded.optima[0].x, decoded.x)
    assert len(decoded.optima) == 1 < len(raw.optima)


def test_a_front_is_decoded():
    result = run(lambda x: [shares(x)[0], 1 - shares(x)[0]], "nsga2", objectives=2, decode=shares)
    assert len(result.x) > 10
    assert np.array_equal(result.x[:, 0], result.fun[:, 0])


def test_a_decoded_point_must_be_legal():
    with pytest.raises(nicframe.ProblemError, match=r"What decode returned: x\[0\] is"):
        run(decode=lambda x: x + 2)


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("bounds", [[(0, 1)] * 2, {"a": (0, 1), "b": (0, 1)}])
def test_write_back_hands_the_repair_to_the_search(bounds, vectorized):
    seen = []

    def capped(x):
        if isinstance(x, dict):
            return {name: np.minimum(value, 0.5) for name, value in x.items()}
        return np.minimum(x, 0.5)

    def flat(x):
        rows = np.column_stack(list(x.values())) if isinstance(x, dict) else np.atleast_2d(x)
        seen.extend(rows.max(axis=1))
        return np.zeros(len(rows)) if vectorized else 0.0

    problem = nicframe.Problem(flat, bounds, vectorized=vectorized, decode=capped)
    recipe = {"size": 10, "operate": ["uniform", "write_back"]}
    nicframe.minimize(problem, recipe=recipe, budget=100, seed=1)
    assert max(seen[:10]) > max(seen[10:]) == 0.5 > min(seen[10:])
