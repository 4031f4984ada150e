"""pandas objects join by their index."""

import networkx as nx
import pandas as pd
import pytest

import decomp

pytestmark = pytest.mark.filterwarnings("ignore:the queues never bind")
MINUTES = pd.DataFrame([[5, 20], [8, 9]], index=["A", "B"], columns=["S1", "S2"])


def from_minutes(**keywords):
    return decomp.Instance.from_matrix(MINUTES, radius=10, **keywords)


def test_every_series_follows_the_matrix():
    instance = from_minutes(
        demand=pd.Series({"C": 1, "B": 50, "A": 100}),
        site_capacity=pd.Series({"S2": 40, "S1": 200}),
        site_cost=pd.Series({"S2": 1, "S1": 3}),
        budget=3,
    )
    assert [each.tolist() for each in (instance.demand, instance.capacity, instance.cost)] == [
        [100, 50],
        [200, 40],
        [3, 1],
    ]
    assert decomp.solve(instance).objective == 150


@pytest.mark.parametrize("labels", [["A", "Z"], ["Y", "Z"], ["A", "A"]])
def test_a_series_that_lacks_a_label_is_refused(labels):
    with pytest.raises(decomp.InputError, match=r"demand has no value for '[AB]'"):
        from_minutes(demand=pd.Series([1, 2], index=labels), p=1)


def test_a_series_without_labels_goes_by_position_with_a_warning():
    with pytest.warns(decomp.InputWarning, match="order given"):
        assert from_minutes(demand=pd.Series([1, 2]), p=1).demand.tolist() == [1, 2]


def test_a_sorted_column_follows_the_frame_of_coordinates():
    frame = pd.DataFrame({"id": [2, 0, 1], "x": [0, 1, 9], "y": 0, "people": [30, 10, 20]})
    for points in (frame[["x", "y"]], frame[["x", "y"]].to_numpy()):
        instance = decomp.Instance.from_coordinates(
            points, demand=frame.people.sort_values(), point_ids=frame.id, p=1, radius=1
        )
        assert dict(zip(instance.point_ids, instance.demand, strict=True)) == {"2": 30, "0": 10, "1": 20}


def test_two_homes_may_be_on_one_node():
    streets, homes = nx.MultiDiGraph([(1, 2, {"length": 300.0})]), pd.Series([60, 40, 50], index=[1, 1, 2])
    instance = decomp.Instance.from_network(
        streets, demand=homes, p=1, radius=400, queue=decomp.Capacity(115)
    )
    assert decomp.solve(instance).assignment == {"1": "2", "2": "2"}
