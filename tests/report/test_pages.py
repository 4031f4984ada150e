"""The report in a real browser, and the plots for notebooks."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import decomp

PHONE = {"viewport": {"width": 360, "height": 640}, "is_mobile": True, "has_touch": True}


def shown(page):
    page.evaluate("new Promise(requestAnimationFrame)")
    return int(page.get_attribute("#map", "data-shown"))


def hover_middle(page):
    page.hover("#map")
    return page.inner_text("#tip")


def test_the_map_zooms_and_hovers_and_names_stay_text(page, tmp_path):
    name = "</script><img src=x onerror=alert(1)>"
    points = [[0, 0], [-9, -9], [9, 9], [-8, -9]]
    instance = decomp.Instance.from_coordinates(
        points, demand=[9, 1, 1, 1], p=1, radius=2, point_ids=[name, *"bcd"], name=name
    )
    decomp.solve(instance, "colgen", clusters=2).save(tmp_path)
    page.goto((tmp_path / "report.html").as_uri())
    assert page.inner_text("h1") == "1 centre serves 75.0% of the people"
    assert (page.title(), page.inner_text(".names")) == (f"{name} · decomp", name)
    assert shown(page) == 4
    assert hover_middle(page).startswith(f"Centre {name}\n9 people")
    page.click("#clusters")
    assert "cluster" in hover_middle(page)
    page.click("#in")
    assert shown(page) == 1


@pytest.mark.parametrize("page", [PHONE], indirect=True)
def test_a_phone_shows_the_answer_first_and_needs_no_scrolling_sideways(page, cli, request):
    lots = request.config.rootpath / "instances/town_sites.csv"
    cli("-m", f"sites={lots}", "radius=700", "queue.max_minutes=40", "target=50%,85%", "gap=0.01")
    page.goto((cli.out / "1/report.html").as_uri())
    shown(page)
    assert page.inner_text("h1").startswith("9 centres serve 8")
    assert page.locator(".names li").count() == int(page.get_attribute("#map", "data-labelled")) == 9
    assert page.locator(".names").bounding_box()["y"] < 320
    assert f"{page.locator('#overloads tr').count() - 1} of 9 would break the promise" in page.inner_text(
        "dl"
    )
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.tap("#map")
    assert "people" in page.inner_text("#tip")
    page.goto((cli.out / "summary.html").as_uri())
    assert page.locator("h2").all_inner_texts()[:3] == [
        "People served against target",
        "Plans",
        "Sites chosen, by target",
    ]
    assert page.evaluate("document.documentElement.scrollWidth") == 360


@pytest.mark.parametrize("page", [PHONE], indirect=True)
def test_a_comparison_reads_on_a_phone_prints_whole_and_links_to_its_jobs(page, cli):
    cli("-m", "method=lagclus,colgen", "clusters=10", "seed=0,1", "method.max_iterations=3")
    page.goto((cli.out / "summary.html").as_uri())
    headings = {
        "Who won",
        "Bounds over time",
        "Bounds by iteration",
        "Performance profile",
        "Spread over seeds",
    }
    assert headings <= set(page.locator("h2").all_inner_texts())
    whole = "[...document.querySelectorAll('html, .figures')].every(e => e.scrollWidth <= e.clientWidth)"
    assert page.evaluate(whole)
    page.set_viewport_size({"width": 700, "height": 1000})
    page.emulate_media(media="print")
    assert page.evaluate(whole)
    page.locator("a").nth(2).click()
    assert page.title().startswith("Job #2 method=colgen clusters=10 seed=0")


@pytest.mark.slow
def test_the_map_works_at_100_000_points(page, tmp_path):
    rng = np.random.default_rng(0)
    points, sites = rng.random((100_000, 2)), rng.random((200, 2))
    instance = decomp.Instance.from_coordinates(
        points, sites=sites, demand=np.ones(len(points)), p=100, radius=0.05
    )
    decomp.solve(instance, time_limit=0).save(tmp_path)
    page.goto((tmp_path / "report.html").as_uri())
    assert shown(page) == 100_000
    for _ in range(4):
        page.click("#in")
    assert 100 < shown(page) < 2000


def test_plots_draw_on_the_axes_given(five):
    result, (left, right) = decomp.solve(five), Figure().subplots(1, 2)
    assert decomp.plot_plan(result, ax=left) is left
    assert [len(marks.get_offsets()) for marks in left.collections[:2]] == [4, 1]
    assert decomp.plot_trace(result, ax=right).lines[0].get_ydata()[-1] == 130


def test_points_on_both_sides_of_the_180th_meridian_are_neighbours(tmp_path):
    points = [[179.999, -16.8], [-179.999, -16.802], [179.0, -16.8]]
    instance = decomp.Instance.from_coordinates(
        points, sites=points[:1], demand=[5, 6, 7], p=1, radius=500, geographic=True
    )
    result = decomp.solve(instance)
    assert result.objective == 11
    result.save(tmp_path)
    features = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    (trip,) = (each["geometry"]["coordinates"] for each in features if each["properties"]["kind"] == "trip")
    assert np.allclose(trip, [[points[1], [-180, -16.801]], [[180, -16.801], points[0]]])
    assert np.ptp(decomp.plot_plan(result, ax=Figure().subplots()).get_xlim()) < 2
