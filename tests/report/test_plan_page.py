"""A plan's page as a board uses it: on paper, by name, by keyboard, and on a phone."""

import io

import pytest
from conftest import ROOT

import decomp

PHONE = {"viewport": {"width": 390, "height": 800}, "is_mobile": True, "has_touch": True}
CENTRES = 45


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """Long tables of every kind: centres, groups, and places that are left out or worse off."""
    import pandas

    homes, folder = pandas.read_csv(ROOT / "instances/town.csv"), tmp_path_factory.mktemp("board")
    homes["name"], homes["ward"] = "São " + homes["id"] + " Street", homes["id"].str[:3]
    promise = decomp.QueueTime(max_minutes=36, probability=0.85, service_rate=96, visit_rate=0.02)
    instance = decomp.load(
        homes, p=CENTRES, radius=280, queue=promise, baseline=homes["id"][::9], columns={"group": "ward"}
    )
    result = decomp.solve(instance, gap=0.5, short_trips=False)
    result.save(folder)
    return result, (folder / "report.html").as_uri()


@pytest.fixture
def result(page, saved):
    page.goto(saved[1])
    return saved[0]


def on_map(page, key):
    page.evaluate("new Promise(requestAnimationFrame)")
    return page.get_attribute("#map", f"data-{key}")


def view(page):
    """Its middle, and how far it is zoomed in."""
    return [float(each) for each in on_map(page, "view").split()]


def column(page, table, number):
    return page.locator(f"#{table} tbody tr:visible td:nth-child({number})").all_inner_texts()


def test_every_row_and_column_is_printed(page, result):
    from pypdf import PdfReader

    sheets = [
        " ".join(sheet.extract_text().split()) for sheet in PdfReader(io.BytesIO(page.pdf(format="A4"))).pages
    ]
    text = " ".join(sheets)
    assert all(f"({site})" in text for site in result.open_sites)
    assert all(point in text for point in result.unserved())
    assert all("Nearest centre" in sheet for sheet in sheets[1:] if "no open centre in reach São" in sheet)
    page.set_viewport_size({"width": 688, "height": 1000})  # of A4, within the margins
    page.emulate_media(media="print")
    assert page.evaluate(
        "[...document.querySelectorAll('table')].every(t => t.getBoundingClientRect().right <= 688)"
    )
    box, (width, height) = (
        page.locator("#printed").bounding_box(),
        page.evaluate("[printed.width, printed.height]"),
    )
    assert box["width"] == 688 and box["height"] == pytest.approx(688 * height / width, rel=0.01)


def test_a_search_finds_a_centre_and_shows_whom_it_serves(page, result):
    site = result.open_sites[-1]
    page.fill("#search", f"sao {site.lower()}")
    page.press("#search", "Enter")
    assert on_map(page, "selected") == f"c{CENTRES - 1}"
    assert view(page)[2] > 1
    served = {f"São {point} Street" for point, own in result.assignment.items() if own == site}
    assert set(page.locator("#chosen .choices button").all_inner_texts()) == served
    assert f"({site})" in page.locator("#centres tr[aria-current]:visible").inner_text()
    page.fill("#search", "nowhere")
    assert page.inner_text("#matches") == "Nothing has that name."


def test_a_row_and_the_map_select_each_other(page, result):
    row = page.locator("#unserved tbody tr").first
    row.click()
    assert on_map(page, "selected") == row.get_attribute("data-place")
    assert "left out" in page.inner_text("#chosen")
    page.click("#clear")
    assert row.get_attribute("aria-current") is None
    page.click("#fit")
    x, y = page.evaluate("[across(view, centreX[0]), down(view, centreY[0])]")
    page.click("#map", position={"x": x, "y": y})
    assert page.get_attribute("#centres tr[aria-current]", "data-place") == "c0"


def test_the_places_left_out_are_ranked_with_reasons(page, result):
    people = dict(zip(result.instance.point_ids, result.instance.demand, strict=True))
    ranked = sorted(result.unserved().items(), key=lambda each: -people[each[0]])[:20]
    assert column(page, "unserved", 1) == [f"São {point} Street" for point, _ in ranked]
    assert column(page, "unserved", 3) == [reason for _, reason in ranked]


def test_a_long_table_has_a_count_and_sorts_all_its_rows(page, result):
    assert page.locator(".rows").first.inner_text().startswith(f"Showing 20 of {CENTRES} rows")
    for _ in range(2):
        page.locator("#centres th").nth(1).click()
    page.locator(".rows button").first.click()
    assert column(page, "centres", 2) == [
        f"{each:,.0f}" for each in sorted(c.people for c in result.centres())
    ]


def test_the_keyboard_reaches_and_moves_the_map(page, result):
    page.focus("#search")
    page.keyboard.press("Tab")
    assert page.evaluate("document.activeElement.id") == "map"
    x, y, _ = view(page)
    for key in ("+", "ArrowRight", "ArrowUp"):
        page.keyboard.press(key)
    assert [now > before for now, before in zip(view(page), (x, y, 1.4), strict=True)] == [True] * 3
    for key, selected in (("n", "c0"), ("n", "c1"), ("p", "c0"), ("Escape", ""), ("0", "")):
        page.keyboard.press(key)
        assert on_map(page, "selected") == selected
    assert view(page) == [x, y, 1]
    page.locator("#centres td button").nth(3).press("Enter")
    assert (on_map(page, "selected"), page.evaluate("document.activeElement.id")) == ("c3", "map")


def test_the_wheel_scrolls_the_page_and_zooms_only_with_ctrl(page, result):
    page.hover("#map")
    top = page.evaluate("scrollY")
    page.mouse.wheel(0, 60)
    page.wait_for_function(f"scrollY > {top}")
    assert view(page)[2] == 1
    page.keyboard.down("Control")
    page.mouse.wheel(0, -60)
    page.wait_for_function("map.dataset.view.split(' ')[2] > 1")


@pytest.mark.parametrize("page", [PHONE], indirect=True)
def test_at_390_px_nothing_is_cut_off_and_a_pinch_zooms(page, result):
    beyond = """[...document.querySelectorAll('td, canvas#map, .chart text, dd')]
        .map(each => each.getBoundingClientRect()).filter(box => box.left < 0 || box.right > 390).length"""
    assert (page.evaluate(beyond), page.evaluate("document.documentElement.scrollWidth")) == (0, 390)
    assert page.locator(".chart text").first.bounding_box()["height"] >= 12
    page.locator("#map").scroll_into_view_if_needed()
    box, screen = page.locator("#map").bounding_box(), page.context.new_cdp_session(page)
    for kind, apart in (("touchStart", 30), ("touchMove", 60), ("touchMove", 90)):
        fingers = [{"x": 195 + side * apart, "y": box["y"] + box["height"] / 2} for side in (-1, 1)]
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    page.wait_for_function("map.dataset.view.split(' ')[2] > 2.9")
    assert page.evaluate("visualViewport.scale") == 1


def test_a_targets_page_is_about_its_centres_and_titles_have_no_folders(page, tmp_path):
    decomp.solve(
        decomp.load(ROOT / "instances/five.csv", target="80%", radius=10, queue=decomp.Capacity(70))
    ).save(tmp_path)
    page.goto((tmp_path / "report.html").as_uri())
    assert page.inner_text("h1") == "2 centres serve 86.7% of the people, for a target of 80%"
    assert page.get_attribute(".chart > svg", "aria-label").startswith("Centres for a target of 80%")
    assert page.title() == "five.csv · decomp"
