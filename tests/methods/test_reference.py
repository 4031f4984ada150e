"""Against values computed apart from this package, on other people's data."""

import pytest

import decomp

pytestmark = pytest.mark.filterwarnings("ignore::decomp.InputWarning")


@pytest.mark.slow
def test_the_30_point_cases(reference):
    for row in reference("literature.csv")[:26]:
        instance, best, sites = decomp.load(row["name"]), float(row["best"]), float(row["site_bound"])
        assert instance.capacity[0] == float(row["capacity"])
        for name in ("paper", "strong"):
            assert decomp.solve(instance, decomp.LP(formulation=name)).method_bound == pytest.approx(
                float(row[f"{name}_lp"])
            )
        colgen = decomp.solve(instance, "colgen", clusters=30)
        assert colgen.objective <= best <= colgen.bound
        assert colgen.status == "optimal" or colgen.method_bound == pytest.approx(sites)
        assert sites - 1e-4 <= decomp.solve(instance, "lagrangean").method_bound <= 1.001 * sites
        auto = decomp.solve(instance)
        assert (auto.status, auto.objective) == ("optimal", best)


@pytest.mark.parametrize("method", ["auto", "colgen", "lagclus"])
@pytest.mark.sampled
def test_the_large_cases_are_proved(reference, sample, method):
    for row in sample(reference("literature.csv")[26:], 4):
        if row["proved"] == "yes":
            result = decomp.solve(decomp.load(row["name"]), method)
            assert (result.status, result.objective) == ("optimal", float(row["best"])), row["name"]


@pytest.mark.parametrize("warm", [True, False])
@pytest.mark.sampled
def test_colgen_reaches_the_cluster_bound(data, reference, warm):
    partition = {row["site"]: row["cluster"] for row in reference("partition_SJC324.csv")}
    for row in reference("clusters.csv"):
        p, radius, capacity = map(int, row["name"].split("_")[1:])
        instance = decomp.load(data / "sjc/SJC324.txt", p=p, radius=radius, queue=decomp.Capacity(capacity))
        result = decomp.solve(instance, decomp.ColGen(warm_start=warm), partition=partition)
        assert result.method_bound == pytest.approx(float(row["cluster_bound"]))
        assert result.decomposition.rows_relaxed == int(row["rows_relaxed"])


@pytest.mark.parametrize(
    ("settings", "served", "unserved"),
    [
        ({"p": 4, "radius": 5000}, 875_247, 21),
        ({"p": 4, "radius": 5000, "existing": ["Store_1"]}, 871_482, None),
        ({"p": 6, "radius": 3000, "queue": decomp.Capacity(120_000)}, 660_000, None),
    ],
)
def test_the_san_francisco_stores(data, settings, served, unserved):
    points, distances, sites = sorted((data / "stores").glob("*.csv"))
    columns = {"id": "NAME", "demand": "POP2000", "site_id": "NAME"}
    result = decomp.solve(decomp.load(points, sites=sites, distances=distances, columns=columns, **settings))
    assert (result.status, result.objective) == ("optimal", served)
    assert unserved in (None, len(result.unserved()))


@pytest.mark.sampled
@pytest.mark.parametrize("number", range(19))
def test_the_health_questions_on_the_files_as_they_are_saved(data, reference, cli, number):
    row = reference("questions.csv")[number]
    names = {
        "hampshire": {"instance": "sh_demand", "distances": "clinic_car_travel_time"},
        "stroke_south_west": {"instance": "points", "sites": "sites", "distances": "matrix"},
    }[row["data"]]
    files = (f"{option}={data / 'health' / row['data'] / name}.csv" for option, name in names.items())
    cli(*files, *row["options"].split())
    best = pytest.approx(float(row["best"]), abs=1e-4, rel=0.01 * (row["key"] != "objective"))
    assert (cli.result()["status"], cli.result()[row["key"]]) == ("optimal", best)
    assert decomp.verify(cli.out).holds


def test_the_papers_clusters_start_from_converged_sites(reference):
    row = next(row for row in reference("literature.csv") if row["name"] == "30_5_1_42_85")
    result = decomp.solve(decomp.load(row["name"]), decomp.LagClus(tighten=False, max_iterations=1))
    assert result.method_bound <= 1.001 * float(row["site_bound"])


@pytest.mark.parametrize(("method", "with_dec"), [("auto", False), ("branch_price", True), ("colgen", True)])
@pytest.mark.sampled
def test_the_block_models(data, reference, method, with_dec):
    for row in reference("models.csv"):
        path, optimum = data / "dec" / row["file"], float(row["optimum"])
        if path.stem != "noswot":  # half a minute; the benchmark has it
            model = decomp.load_model(path, dec=path.with_suffix(".dec") if with_dec else None)
            result = decomp.solve(model, method)
            assert model.sense * (result.bound - optimum) >= 0
            assert method == "colgen" or (result.status, result.objective) == ("optimal", optimum)


def test_a_file_without_populations_is_refused(data):
    with pytest.raises(decomp.InputError, match=r"3283\.txt has no populations"):
        decomp.load(data / "pmclap/Q_MCLP_3283.txt", p=5)
