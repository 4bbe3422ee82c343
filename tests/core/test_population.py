import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from nicframe import Population, Ranking

SCORES = st.lists(
    st.tuples(st.sampled_from([0.0, 0.0, 1.0, 2.0, np.inf]), st.sampled_from([-1, 0, 3, np.inf])),
    min_size=1,
    max_size=12,
)


def numbered(count):
    ids = np.arange(count, dtype=float)
    return Population(ids[:, None], ids, {"violation": ids}, {"mark": ids[:, None, None]})


def scored(scores):
    violation, values = np.array(scores, dtype=float).T
    return Population(np.zeros((len(scores), 1)), values, {"violation": violation})


@given(st.lists(st.integers(0, 5), min_size=1), st.data())
def test_everything_follows_its_row(positions, data):
    taken = numbered(6).take(positions)
    mask = np.array(data.draw(st.lists(st.booleans(), min_size=len(taken), max_size=len(taken))))
    mixed = Population.join([taken.where(mask, taken.take(slice(None, None, -1))), numbered(2)])
    expected = [*np.where(mask, positions, positions[::-1]), 0, 1]
    for column in (mixed.x, mixed.values, mixed.violation, mixed.traits["mark"], mixed.parent):
        assert column.ravel().tolist() == expected


def test_a_move_drops_values_and_keeps_traits():
    moved = numbered(3).moved_to(np.full((3, 1), 9.0), only=np.array([False, True, False]))
    assert moved.x.ravel().tolist() == [0, 9, 2]
    assert moved.evaluated.tolist() == [True, False, True]
    assert moved.traits["mark"].ravel().tolist() == [0, 1, 2]


@given(SCORES)
def test_ranking_is_debs_rules(scores):
    rows, ranking = scored(scores), Ranking()
    assert [scores[i] for i in ranking.order(rows)] == sorted(scores)
    better = [a < b for a, b in zip(scores, scores[::-1], strict=True)]
    assert ranking.better(rows, scored(scores[::-1])).tolist() == better
    assert (ranking.excess(rows, scored(scores[::-1])) < 0).tolist() == better
    assert np.isfinite(ranking.costs(rows)).all()
