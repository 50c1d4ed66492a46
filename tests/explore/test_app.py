"""The app that `make explore` serves, in a real browser."""

import math

import browser
import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.skipif(browser.find_chromium() is None, reason=browser.MISSING)
expect.set_options(timeout=browser.PATIENCE_MS)


@pytest.fixture(scope="module")
def app():
    with browser.serve_explorer() as address, browser.open_page() as page:
        faults = []
        page.on("pageerror", faults.append)
        # Voila's page names an icon font on the web, which voila.json tells the browser to refuse.
        page.on("requestfailed", lambda r: r.failure == "csp" or faults.append(r.url))
        page.goto(address)
        page.wait_for_selector(".rangeonly-view table")
        yield page, faults


@pytest.fixture
def page(app):
    page, faults = app
    yield page
    assert not faults and "Traceback" not in page.inner_text("body")


def choose(page, panel, preset):
    page.get_by_role("tab", name=panel).click()
    page.get_by_role("button", name=preset).click()


def shown(page, selector):
    return page.locator(f".rangeonly-view:visible {selector}")


def first_row(page, table):
    return shown(page, "table").nth(table).locator("tbody tr").first


def test_it_opens_on_the_papers_example(page):
    choose(page, "From an orbit", "The paper's example")
    expect(first_row(page, 0)).to_contain_text("-0.150980")
    expect(shown(page, "table").nth(2)).to_contain_text("1.196704")
    expect(shown(page, ".plot > svg circle")).to_have_count(
        shown(page, "table").nth(2).locator("tbody tr").count()
    )


def test_a_preset_and_a_slider_change_the_numbers(page):
    choose(page, "From an orbit", "Same shell")
    expect(shown(page, ".sentence")).to_contain_text("4 orbits fit")
    expect(first_row(page, 1).locator("td").nth(3)).to_have_text("40.000")
    slider = page.locator(".widget-slider", has_text="inclination")
    slider.locator(".noUi-handle").drag_to(slider.locator(".noUi-base"))
    inclination = float(slider.locator(".widget-readout").inner_text())
    assert 80 < inclination < 100
    expect(first_row(page, 1).locator("td").nth(3)).to_have_text(f"{inclination:.3f}")
    page.get_by_role("button", name="Show the papermill command").click()
    m0 = page.locator(".rangeonly-command:visible pre").inner_text().split()[5]
    # The node is at 10°, and the trackee 15° past it.
    node, along, tilt = map(math.radians, (10, 15, inclination))
    cosine = math.cos(node) * math.cos(along) - math.sin(node) * math.sin(along) * math.cos(tilt)
    assert float(m0) == pytest.approx(2 - 2 * cosine, rel=1e-9)


def test_the_view_turns_and_stays_turned(page):
    choose(page, "From an orbit", "Coplanar")
    expect(shown(page, ".sentence")).to_contain_text("plane")
    expect(first_row(page, 1)).to_contain_text("0.150000")
    view = shown(page, ".turnable > svg")
    expect(view.locator("path.line")).to_have_count(2)
    before = view.inner_html()
    view.drag_to(view, source_position={"x": 99, "y": 99}, target_position={"x": 160, "y": 130})
    assert (turned := view.inner_html()) != before
    for preset, eccentricity in (("Hyperbolic fly-by", "1.600000"), ("Coplanar", "0.150000")):
        choose(page, "From an orbit", preset)
        expect(first_row(page, 1)).to_contain_text(eccentricity)
    assert view.inner_html() == turned


def test_typed_text_gets_a_sentence_and_stays_text(page):
    choose(page, "From measurements", "The paper's example")
    expect(box := page.get_by_label("m3")).to_have_value("-3.62096")
    box.fill("<i>x</i>")
    box.press("Enter")
    expect(shown(page, ".sentence")).to_have_text("m3 must be a real number, not '<i>x</i>'.")


def test_uploaded_files_are_fitted(page, repository):
    example = repository / "examples" / "leo-to-gps"
    name = "<img src=x> $x$.csv"
    page.get_by_role("tab", name="From an arc").click()
    page.get_by_role("button", name="Upload my files").click()
    expect(shown(page, ".sentence")).to_have_text("Choose a ranges file and a tracker file.")
    for role, label, source in (("Ranges", name, "ranges.csv"), ("Tracker", "t", "tracker.oem")):
        with page.expect_file_chooser() as chooser:
            page.get_by_role("button", name=f"{role} file").click()
        content = (example / source).read_bytes()
        chooser.value.set_files({"name": label, "mimeType": "text/plain", "buffer": content})
    expect(shown(page, ".sentence")).to_contain_text("unique")
    lines = (example / "truth.oem").read_text().splitlines()
    epoch = first_row(page, 0).locator("td").first.inner_text()[:19]
    truth = next(line for line in lines if line.startswith(epoch)).split()[1:4]
    position = shown(page, "tr:has-text('position (km)') td").inner_text().split(",")
    assert math.dist(map(float, position), map(float, truth)) < 0.1
    page.get_by_role("button", name="Show the papermill command").click()
    expect(page.locator(".rangeonly-command:visible")).to_contain_text(f"'{name}'")
    expect(page.get_by_text(name, exact=True)).to_be_visible()
    expect(page.locator(".rangeonly-tabs img")).to_have_count(0)
