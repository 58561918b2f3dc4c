"""The HTML page, in a real browser that has no network."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

import hvrp_mip
from tests.conftest import INSTANCES
from tests.formats.samples import (
    AWKWARD,
    AWKWARD_NAMES,
    awkward_problem,
    problem_named,
    result_with_totals,
    working_day_result,
)

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)
pytestmark = pytest.mark.skipif(BROWSER is None, reason="needs chromium on the PATH")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a result's page. The test fails if the page complains, or asks for anything."""
    page, troubles = browser.new_context(offline=True).new_page(), []
    page.on("console", lambda message: troubles.append(message.text))
    page.on("pageerror", troubles.append)
    page.on("dialog", troubles.append)
    page.route("http*://**", lambda route: troubles.append(route.request.url) or route.abort())

    def open_page(result):
        hvrp_mip.write_plan(result, tmp_path / "plan.html")
        page.goto((tmp_path / "plan.html").as_uri())
        return page

    yield open_page
    page.context.close()
    assert not troubles


def test_the_sample_is_drawn_and_a_click_hides_a_route(opened):
    result = hvrp_mip.solve(hvrp_mip.read(INSTANCES / "utrecht.xlsx"), iterations=10_000)
    page = opened(result)
    expect(page.locator("#map .route")).to_have_count(len(result.routes))
    expect(page.locator("#map .route circle")).to_have_count(60 - len(result.skipped))
    expect(page.locator("#timeline rect")).to_have_count(60 - len(result.skipped))
    expect(page.locator("#history path")).to_have_count(2)
    expect(page.locator("#fleet tr").last).to_contain_text(f"{result.cost:.2f}")
    first = page.locator("[data-route='0']")
    for count in (0, 2):
        page.get_by_role("button", name="Route 1 ").click()
        expect(first).to_have_count(count)
    page.get_by_role("button", name="cargo bike").click()
    others = [route for route in result.routes if route.vehicle_type != "cargo bike"]
    expect(page.locator("#map .route")).to_have_count(len(others))


def test_names_stay_text_and_the_map_zooms(opened):
    page = opened(hvrp_mip.solve(awkward_problem()))
    expect(page.locator("h1")).to_have_text("<b>Monday</b>")
    page.locator("#map .route circle").last.hover()
    expect(page.locator("#tip")).to_contain_text(AWKWARD[1])
    expect(page.locator("img, b")).to_have_count(0)
    before = page.locator("#map .between").get_attribute("d")
    page.get_by_label("Zoom in").click()
    expect(page.locator("#map .between")).not_to_have_attribute("d", before)


def test_control_characters_do_not_break_the_page(opened):
    page = opened(hvrp_mip.solve(problem_named(AWKWARD_NAMES), "greedy", iterations=1))
    expect(page.locator("#map .route circle")).to_have_count(len(AWKWARD_NAMES))


def test_street_tiles_are_the_right_ones_and_only_come_when_asked_for(opened):
    page = opened(hvrp_mip.solve(awkward_problem()))
    picture = "<svg xmlns='http://www.w3.org/2000/svg'/>"
    page.route("**/*.png", lambda route: route.fulfill(body=picture, content_type="image/svg+xml"))
    expect(page.locator("#map image")).to_have_count(0)
    page.get_by_label("Street map").check()
    # By OpenStreetMap's formula, the depot at 52 N 5 E lies on this tile at zoom 12.
    tile = page.locator("#map image[href$='/12/2104/1352.png']").bounding_box()
    depot = page.locator("#map .depot").bounding_box()
    for start, size in (("x", "width"), ("y", "height")):
        assert 0 <= depot[start] + depot[size] / 2 - tile[start] <= tile[size]


def test_a_problem_without_coordinates_gets_a_sketch(opened):
    page = opened(hvrp_mip.solve(hvrp_mip.read(INSTANCES / "toll-bridge.json")))
    expect(page.locator("#map-note")).to_contain_text("sketch")
    expect(page.get_by_label("Street map")).to_be_hidden()


def test_a_working_day_is_drawn_and_explained(opened):
    page = opened(working_day_result())
    expect(page.locator("#figures")).to_contain_text("5 of 6")
    expect(page.locator("#legend")).to_contain_text("4 stops in 2 trips")
    expect(page.locator("#legend")).to_contain_text("Not needed in their groups: locker")
    expect(page.locator("#days")).to_contain_text("09:15 to 09:35 at =mill")
    for selector, count in (("#timeline .loading", 3), (".not-needed", 1), (".shipment", 1)):
        expect(page.locator(selector)).to_have_count(count)
    page.locator("#timeline .break").hover()
    expect(page.locator("#tip")).to_contain_text("collect 3 for farm\nthen carries 5")
    expect(page.locator("b")).to_have_count(0)


def test_totals_stand_beside_their_limits(opened):
    result = result_with_totals()
    page = opened(result)
    expect(page.locator("#totals td")).to_have_text([result.totals[0].name, "18", "at most 20"])
    expect(opened(hvrp_mip.solve(awkward_problem())).locator("#totals")).to_be_hidden()
