"""The comparison with the release notices a change, and lets additions pass."""

import pytest
from release_comparison import differences
from release_records import record_of, record_of_table

OLD = {
    "energy": -1.5,
    "electrons": 2,
    "label": "S1",
    "symmetry": None,
    "warnings": ["S1 has an overlap of 0.42"],
    "seconds": 0.1,
    "line": [float(point) for point in range(100)],
}


def compare(new):
    return differences(record_of(OLD), record_of(new))


@pytest.mark.parametrize(
    "change",
    [
        {"energy": -1.500002},
        {"energy": float("nan")},
        {"electrons": 2.0},
        {"label": "S2"},
        {"symmetry": "A1"},
        {"warnings": []},
        {"warnings": ["S1 has an overlap of 0.45"]},
        {"warnings": ["S2 has an overlap of 0.42"]},
        {"seconds": "0.1"},
        {"line": [*OLD["line"][:-1], 0.0]},
        {"line": [*OLD["line"], 100.0]},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_changed_value_is_a_difference(change):
    assert compare(OLD | change)


@pytest.mark.parametrize("lost", OLD)
def test_a_lost_key_is_a_difference(lost):
    assert compare({key: value for key, value in OLD.items() if key != lost}) == [f"/{lost} is missing"]


def test_rounding_times_and_new_keys_are_none():
    assert not compare(OLD | {"energy": -1.5000001, "warnings": ["S1 has an overlap of 0.43"], "seconds": 9.0, "x": 1})


def test_a_table_may_gain_columns_but_keeps_their_order():
    old = record_of_table("a,b\n1,2")
    assert not differences(old, record_of_table("a,c,b\n1,3,2"))
    assert differences(old, record_of_table("b,a\n2,1"))
