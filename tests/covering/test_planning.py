"""Nearest assignment, staff, distances as objectives and the figures for everybody, on four points."""

import json

import networkx as nx
import numpy as np
import pytest
from by_hand import line

import decomp
from decomp.covering.answers.phrases import percent_beside
from decomp.covering.location.bounds.sites import LevelPricer, level_decomposition
from decomp.covering.location.model import LocationModel, Sited
from decomp.covering.location.search.recombination import recombined
from decomp.engine.control.clock import Clock

pytestmark = pytest.mark.filterwarnings("ignore::decomp.InputWarning")
FIFTY, SEVENTY = decomp.Capacity(50), decomp.Capacity(70)
HOMES = "id,x,y,people,need,district\nP,0,0,40,1,West\nQ,4,0,30,1,West\nR,10,0,20,1,East\nS,22,0,25,10,East\n"
FILES = "instance=homes.csv", "sites=plots.csv"


@pytest.fixture
def files(cli):
    (cli.folder / "homes.csv").write_text(HOMES)
    (cli.folder / "plots.csv").write_text("id,x,y\nA,0,0\nB,10,0\nC,22,0\n")


QUESTIONS = {
    # P and Q together overload A, so under nearest choice it cannot open with one server.
    "nearest": ({"p": 2, "radius": 6, "queue": FIFTY, "assign": "nearest"}, 75, "BC"),
    "fewer than p": ({"p": 3, "radius": 6, "queue": FIFTY, "assign": "nearest"}, 75, "BC"),
    "staff": ({"staff": 3, "radius": 6, "queue": FIFTY}, 115, "ABC"),
    "both": ({"staff": 3, "radius": 6, "queue": FIFTY, "assign": "nearest"}, 95, "AC"),
    "weights": ({"p": 1, "radius": 6, "point_weight": [1, 1, 1, 10]}, 10, "C"),
    "median": ({"p": 1, "objective": "mean_distance"}, 870 / 115, "A"),
    "median within a radius": ({"p": 1, "objective": "mean_distance", "radius": 12}, 880 / 115, "B"),
    # R passes the full centre A, unless it may choose.
    "median with room": ({"p": 2, "objective": "mean_distance", "queue": SEVENTY}, 360 / 115, "AC"),
    "median by choice": (
        {"p": 2, "objective": "mean_distance", "queue": SEVENTY, "assign": "nearest"},
        420 / 115,
        "AB",
    ),
    "centre": ({"p": 1, "objective": "longest_distance"}, 12, "B"),
}


@pytest.mark.parametrize("name", QUESTIONS)
def test_each_question_is_proved_and_verified(name, tmp_path):
    question, best, sites = QUESTIONS[name]
    result = decomp.solve(line(**question), workers=1)
    assert (result.status, result.objective, result.open_sites) == ("optimal", pytest.approx(best), [*sites])
    result.save(tmp_path)
    assert decomp.verify(tmp_path, instance=result.instance).holds


@pytest.mark.parametrize("method", ["lagclus", "colgen"])
@pytest.mark.parametrize("name", ["nearest", "both", "median by choice"])
def test_one_cluster_keeps_the_nearest_rows_and_so_gives_the_optimum(name, method):
    question, best, _ = QUESTIONS[name]
    assert decomp.solve(line(**question), method, clusters=1).bound == pytest.approx(best)


def test_a_sites_column_chooses_its_servers():
    """At 22 a server, A earns 40 − 22 with one and 70 − 44 with two; B earns 50 − 22, and C 25 − 22."""
    model = LocationModel(line(staff=3, radius=6, queue=FIFTY))
    sites = level_decomposition(LevelPricer(model))
    priced = sites.evaluate(np.array([0, 0, 0, 0, 0, 22.0]), sites.unrestricted, Clock())
    assert priced.bound == pytest.approx(3 * 22 + 26 + 28 + 3)
    assert sites.activity(priced).tolist() == [1, 2, 1, 1, 3, 4]  # Q twice; three centres, four servers


def test_recombination_takes_the_better_part_of_each_plan():
    """Two villages have a poor site and a good one each, and either plan has one of the good ones."""
    reach = np.kron(np.eye(2), [[1, 1], [0, 1]])
    instance = decomp.Instance.from_matrix(
        np.where(reach, 1.0, np.nan), demand=[5, 3, 5, 4], p=2, radius=1, assign="nearest"
    )
    data = LocationModel(instance).data
    one, other = (
        Sited(np.array(servers), data.pairs_of(np.array(ways)))
        for servers, ways in (([0, 1, 1, 0], [1, 1, 2, -1]), ([1, 0, 0, 1], [0, -1, 3, 3]))
    )
    assert recombined(data, one, other, Clock()).servers.tolist() == [0, 1, 0, 1]


def test_short_lists_give_the_same_median_as_every_pair(monkeypatch):
    rng = np.random.default_rng(0)
    question = {"points": rng.random((120, 2)), "demand": rng.integers(1, 99, 120), "p": 20}
    whole = decomp.solve(decomp.Instance.from_coordinates(**question, objective="mean_distance"))
    monkeypatch.setattr("decomp.covering.instance.travel.MOST_LISTED", 0)
    monkeypatch.setattr("decomp.covering.location.lists.MOST_IN_SIGHT", 4)
    instance = decomp.Instance.from_coordinates(**question, objective="mean_distance")
    assert len(LocationModel(instance).data.site) < 120 * 120 / 3
    short = decomp.solve(instance)
    assert (whole.status, short.status, short.objective) == (
        "optimal",
        "optimal",
        pytest.approx(whole.objective),
    )


def test_too_few_centres_on_a_large_map_are_refused_without_blaming_a_radius(monkeypatch):
    monkeypatch.setattr("decomp.covering.instance.travel.MOST_LISTED", 0)
    monkeypatch.setattr("decomp.covering.instance.reach.MAX_PAIRS", 10)
    with pytest.raises(decomp.InputError, match="so few centres put about 12 site-point pairs"):
        decomp.solve(line(p=1, objective="mean_distance"))


@pytest.mark.parametrize(
    "question",
    [
        {"assign": "nearest"},
        {"staff": 30},
        {"objective": "mean_distance", "queue": None},
        {"objective": "longest_distance", "queue": None},
    ],
)
def test_with_no_time_there_is_still_a_plan_and_a_page(question, tmp_path):
    result = decomp.solve(decomp.load("town", **question), time_limit=0)
    result.save(tmp_path)
    assert len(result.open_sites) > 10 and result.bound >= 0
    assert decomp.verify(tmp_path).holds


@pytest.mark.parametrize("objective", ["mean_distance", "longest_distance"])
def test_with_a_centre_at_every_point_nobody_travels(objective, tmp_path):
    result = decomp.solve(decomp.load("five", p=5, objective=objective))
    result.save(tmp_path)
    assert (result.status, str(result.objective), str(result.bound)) == ("optimal", "0.0", "0.0")
    assert decomp.verify(tmp_path).holds


def test_a_tie_goes_to_the_site_that_is_listed_first():
    instance = decomp.Instance.from_matrix(
        [[0.1 + 0.2, 0.3], [9, 1]], demand=[5, 5], p=2, radius=2, queue=decomp.Capacity(5), assign="nearest"
    )
    assert decomp.solve(instance).assignment == {"1": "1", "2": "2"}


def test_a_promise_with_two_servers_holds_more_than_twice_as_many():
    promise = decomp.QueueTime(max_minutes=40, probability=0.85, service_rate=96, visit_rate=0.01)
    instance = decomp.Instance.from_matrix(
        [[0, 1]] * 4, demand=[2600] * 4, staff=2, radius=1, queue=promise, assign="nearest"
    )
    result = decomp.solve(instance)
    assert instance.levels[0].tolist() == [2770, 10_463]
    assert (result.objective, list(result.servers.values())) == (10_400, [2])
    assert result.centres()[0].probability >= 0.85


def test_short_trips_move_a_centre_among_plans_that_serve_everybody():
    assert decomp.solve(line(p=2, radius=22)).mean_distance == pytest.approx(320 / 115)


def test_those_left_out_count_in_the_figures_for_everyone():
    result = decomp.solve(line(p=1, radius=6, unit="minutes"))
    assert (result.longest_distance, result.everyone) == (
        4,
        {
            "mean_distance": pytest.approx(870 / 115),
            "median_distance": 4,
            "p95_distance": 22,
            "longest_distance": 22,
            "unknown": 0,
        },
    )
    assert "22 minutes at the longest" in result.summary()


def test_people_with_no_known_distance_are_counted_apart():
    result = decomp.solve(decomp.Instance.from_matrix([[1], [7], [np.nan]], demand=[3, 1, 9], p=1, radius=2))
    assert (result.everyone["mean_distance"], result.everyone["unknown"]) == (2.5, 9)


def test_on_a_network_everyone_counts_beyond_the_radius():
    streets = nx.path_graph(4)
    nx.set_edge_attributes(streets, 10, "length")
    instance = decomp.Instance.from_network(streets, demand={0: 3, 3: 1}, p=1, radius=5)
    assert decomp.solve(instance).everyone["longest_distance"] == 30


def test_a_baseline_and_groups_tell_who_is_worse_off():
    """B serves Q and R. A serves P and Q instead, and S is farther from it."""
    result = decomp.solve(line(p=1, radius=6, baseline=["B"], point_group=["West", "West", "East", "East"]))
    keys = "served", "better_off", "worse_off", "no_longer_served", "opened", "closed"
    assert [result.baseline[key] for key in keys] == [50, 70, 45, 20, ["A"], ["B"]]
    assert {name: each["share"] for name, each in result.groups.items()} == {"West": 1, "East": 0}
    assert result.groups["East"]["baseline"]["served"] == 20


def test_a_group_is_one_however_it_is_capitalised(tmp_path):
    rows = (f"{k},0,1,{name}\n" for k, name in enumerate(["NORTH", "North", "North", "North.", "<5", "5"]))
    (tmp_path / "homes.csv").write_text("x,y,people,ward\n" + "".join(rows))
    instance = decomp.load(tmp_path / "homes.csv", p=1, radius=1, columns={"group": "ward"})
    assert instance.points.group == (*["North"] * 4, "<5", "5")


def test_a_baseline_follows_the_questions_own_rule():
    planned, chosen = (
        decomp.solve(line(p=2, radius=6, queue=FIFTY, assign=rule, baseline=["A", "B"])).baseline
        for rule in ("planned", "nearest")
    )
    assert (planned["served"], planned["overloaded"], chosen["overloaded"]) == (90, [], ["A"])


def test_a_unit_scales_straight_lines_on_the_earth():
    metres, km = (
        decomp.solve(decomp.load("town", p=5, queue=None, **reach), short_trips=False)
        for reach in ({"radius": 500}, {"radius": 0.5, "unit": "km"})
    )
    assert (km.objective, km.longest_distance) == (
        metres.objective,
        pytest.approx(metres.longest_distance / 1000),
    )


@pytest.mark.parametrize(
    ("question", "why"),
    [
        ({"p": 1, "objective": "mean_distance", "queue": SEVENTY}, "at most 70 of 115 people"),
        ({"p": 3, "objective": "longest_distance", "radius": 3}, "no candidate site in reach: Q"),
        ({"p": 2, "radius": 6, "queue": FIFTY, "assign": "nearest", "existing": ["A"]}, "too many people: A"),
    ],
)
def test_a_question_with_no_plan_says_why(question, why):
    result = decomp.solve(line(**question))
    assert result.status == "infeasible"
    assert why in result.summary()


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({"target": 0.5, "objective": "mean_distance"}, "target does not go with objective=mean_distance"),
        ({"target": 0.5, "radius": 6, "point_weight": [1] * 4}, "target does not go with columns.weight"),
        ({"p": 1, "objective": "longest_distance", "point_weight": [1] * 4}, "columns.weight does not go"),
        ({"p": 1, "objective": "median"}, "objective must be"),
        ({"p": 1, "radius": 6, "assign": "closest"}, "assign must be"),
        ({"staff": 1.5, "radius": 6}, "staff must be"),
        ({"staff": 1, "radius": 6, "existing": ["A", "B"]}, "too few for the 2 sites"),
        ({"p": 1, "radius": 6, "baseline": "existing"}, "baseline=existing needs some"),
        ({"p": 1, "radius": 6, "baseline": ["D"]}, "'D' is not the id of a site"),
        ({"p": 1, "radius": 6, "unit": 5}, "unit must be a short word"),
    ],
)
def test_a_bad_question_is_refused_by_name(question, message):
    with pytest.raises(decomp.InputError, match=message):
        line(**question)


@pytest.mark.parametrize("method", [decomp.LagClus(graph="conflict"), decomp.LP(formulation="paper")])
def test_the_papers_baselines_are_refused_beyond_the_pmclap(method):
    with pytest.raises(decomp.InputError, match="does not go with staff"):
        decomp.solve(line(staff=3, radius=6, queue=FIFTY), method)


def test_minutes_need_a_table():
    with pytest.raises(decomp.InputError, match="unit=minutes needs a table"):
        decomp.load("town", unit="minutes")


@pytest.mark.parametrize(("share", "shown"), [(0.8498, "84.98%"), (0.85, "85.0%"), (0.849996, "84.9996%")])
def test_a_share_is_never_rounded_across_its_mark(share, shown):
    assert percent_beside(share, 0.85) == shown


def test_the_command_shares_staff_and_compares_with_an_earlier_run(cli, files):
    question = *FILES, "radius=6", "queue=capacity", "queue.capacity=50", "assign=nearest"
    cli(*question, "p=2", "hydra.run.dir=before")
    cli(*question, "staff=3", "baseline=before", "columns.group=district", "unit=km")
    result = cli.result()
    assert (result["servers"], result["unit"], result["baseline"]["worse_off"]) == (
        {"A": 2, "C": 1},
        "km",
        20,
    )
    assert [row["servers"] for row in cli.table("sites.csv")] == ["2", "1"]
    assert "name = district" not in cli(*question, "p=2", "columns.group=district", "hydra.run.dir=x").stdout
    assert "with 3 servers" in cli("verify", "out").stdout
    assert "does not go with assign=nearest" in cli(*question, "p=2", "export=model.lp", code=2).stderr


def test_weights_come_from_a_column_and_the_people_still_load_the_queue(cli, files):
    cli(*FILES, "radius=12", "p=1", "queue=capacity", "queue.capacity=50", "columns.weight=need")
    assert [cli.result()[key] for key in ("objective", "served", "weight")] == [11, 45, 13]


@pytest.mark.parametrize(
    ("name", "file", "change", "fault"),
    [
        ("both", "result", {"servers": {"A": 1, "C": 1}}, "over its 50"),
        ("both", "result", {"servers": {"A": 3, "C": 1}}, "staff"),
        ("nearest", "result", {"assignment": {"R": "B", "S": "C"}}, "nearest"),
        ("median", "result", {"objective": 7.0}, "objective"),
        ("median", "result", {"assignment": {"P": "A"}}, "not served"),
        ("median", "certificate", {"multipliers": {}}, "the certificate gives"),
        ("both", "certificate", {"staff_multiplier": 500}, "the certificate gives"),
    ],
)
def test_verify_finds_a_false_claim(name, file, change, fault, tmp_path):
    instance, path = line(**QUESTIONS[name][0]), tmp_path / f"{file}.json"
    decomp.solve(instance).save(tmp_path)
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    assert fault in " ".join(decomp.verify(tmp_path, instance=instance).faults)
