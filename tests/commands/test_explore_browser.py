"""`ocp explore` as a user meets it: the command in a process, and its page in Chromium."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

import pandas as pd
import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.wait import WebDriverWait

import ocp
from ocp.files.output import yaml_bytes
from ocp.report.text import money

DEMO = "yellowfin-rebuild"
NAME = '<img src="x" onerror="document.title=1"> & </title> {{ 7*7 }} $$x$$'
POLICIES = {NAME.replace(".", " "): {"effort": 9000}}
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --window-size=1280,1000"
)
PATIENCE = 120  # seconds, after which a test fails rather than hangs
MODEL = "Bokeh.documents[0].get_model_by_name(arguments[0])"

pytestmark = pytest.mark.skipif(os.name == "nt", reason="Ctrl-C is sent as a POSIX signal")


@contextmanager
def exploring(scenario, folder):
    """The process and its address. The environment asks Bokeh for scripts from elsewhere."""
    with subprocess.Popen(
        [sys.executable, "-m", "ocp", "explore", scenario, "--port", "0", "--no-browser"],
        cwd=folder,
        env=os.environ | {"BOKEH_RESOURCES": "relative"},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell ignores Ctrl-C for what it runs in the background.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            yield process, re.search(r"http://127\.0\.0\.1:\d+/", process.stdout.readline())[0]
        finally:
            process.kill()


class Page:
    def __init__(self, driver, address):
        self.driver, self.run = driver, driver.execute_script
        driver.get(address)
        self.settle()
        self.until(lambda: self.run("return Bokeh.documents[0].is_idle"))

    def until(self, condition):
        return WebDriverWait(self.driver, PATIENCE, 0.05).until(lambda _: condition())

    def settle(self):
        self.until(lambda: self.state == "current")

    @property
    def state(self):
        return self.run("return document.getElementById('page').dataset.state")

    @property
    def value(self):
        return float(self.run("return document.getElementById('value').title"))

    def text(self, id):
        return self.run("return document.getElementById(arguments[0]).textContent", id)

    def part(self, name, selector):
        find = f"return Bokeh.index.find_one({MODEL}).shadow_el.querySelector(arguments[1])"
        return self.run(find, name, selector)

    def click(self, name):
        self.part(name, "button").click()

    def press(self, label, keys):
        self.part(f"slider {label}", ".noUi-handle").send_keys(keys)
        self.settle()

    def drawn(self):
        """The first panel's data in each of its layers that has any."""
        return self.run(
            "const plot = Bokeh.documents[0].roots().find(root => root.renderers);"
            "return plot.renderers.map(r => r.data_source.get_column('y0') ?? [])"
            ".filter(y => y.length).map(y => Array.from(y[0].length ? y[0] : y))"
        )


@pytest.fixture(scope="module")
def downloads(tmp_path_factory):
    return tmp_path_factory.mktemp("downloads")


@pytest.fixture(scope="module")
def driver(downloads):
    browsers = ("chromium", "chromium-browser", "google-chrome", "chrome")
    browser, program = next(filter(None, map(shutil.which, browsers)), None), "chromedriver"
    if not (browser and shutil.which(program)):
        pytest.skip("the live page was not opened: install Chromium and its driver to test it")
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    for flag in [*FLAGS.split(), *["--no-sandbox"] * (os.geteuid() == 0)]:
        options.add_argument(flag)
    options.add_experimental_option("prefs", {"download.default_directory": str(downloads)})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which(program))) as chrome:
        yield chrome


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """The scenario's file is gone before any page opens, and none may appear."""
    folder = tmp_path_factory.mktemp("served")
    file = folder / "mine.yaml"
    file.write_bytes(yaml_bytes(ocp.load(DEMO, name=NAME, policies=POLICIES).input))
    with exploring(file.name, folder) as (_, found):
        file.unlink()
        yield found
    assert not list(folder.iterdir())


@pytest.fixture
def page(driver, address):
    return Page(driver, address)


def worth(**changes):
    return pytest.approx(ocp.solve(ocp.load(DEMO, **changes)).objective, rel=1e-9)


def test_a_slider_moves_the_value_and_the_path_to_the_right_ones(page):
    assert page.value == worth()
    page.press("price", Keys.RIGHT * 5)
    assert page.part("slider price", ".bk-slider-title").text == "price: 1,100"
    assert page.value == worth(price=1100)
    optimum, analytic = page.drawn()
    held = ocp.solve(ocp.load(DEMO, price=1100)).path([5])["biomass"][0]
    assert [line[len(line) // 2] for line in (optimum, analytic)] == pytest.approx([held] * 2)
    assert f"{held:,.0f}" in page.text("conclusion")


def test_a_drag_ends_on_the_answer_to_where_it_stops(page):
    drag = ActionChains(page.driver, duration=10)
    drag.click_and_hold(page.part("slider cost", ".noUi-handle"))
    for _ in range(10):
        drag.move_by_offset(5, 0)
    drag.release().perform()
    page.settle()
    cost = float(page.part("slider cost", ".bk-slider-value").text.replace(",", ""))
    assert cost > 10_000
    assert page.value == worth(cost=cost)


def test_the_old_answer_is_marked_before_the_server_hears_of_a_move(page):
    script = (
        f"const done = arguments[1], page = document.getElementById('page'); {MODEL}.value = 60;"
        "new MutationObserver(() => done(page.dataset.state)).observe(page, {attributes: true})"
    )
    assert page.driver.execute_async_script(script, "slider price") == "solving"


def test_an_infeasible_setting_shows_its_reason_and_the_page_carries_on(page):
    page.press("terminal", Keys.END)
    assert page.text("verdict").strip() == "infeasible"
    assert "900,000 t cannot be reached" in page.text("reason")
    assert page.drawn() == []
    page.click("reset")
    page.until(lambda: "optimal" in page.text("verdict"))
    assert (page.value, page.text("reason").strip()) == (worth(), "")


def test_a_number_beyond_the_slider_is_not_solved(page):
    page.run(f"{MODEL}.end = 1000; {MODEL}.value = 500", "slider price")
    page.until(lambda: page.run(f"return {MODEL}.value", "slider price") == 50)
    page.settle()
    assert page.value == worth()


def test_a_pinned_path_stays_until_it_is_unpinned(page):
    before = page.drawn()[0]
    page.click("pin")
    page.press("cost", Keys.RIGHT * 10)
    assert re.search(r"pinned at cost = 10,000: .* less\)", page.text("key"))
    pinned, optimum, _ = page.drawn()
    assert pinned == before != optimum
    page.click("unpin")
    page.until(lambda: "pinned" not in page.text("key"))
    assert len(page.drawn()) == 2


def test_policies_follow_the_sliders_with_the_losses_of_a_study(page):
    page.click("overlay")
    page.press("price", Keys.RIGHT)
    page.until(lambda: "%" in page.text("policies"))
    scenario = ocp.load(DEMO, price=1020, policies=POLICIES)
    assert money(scenario, ocp.study(scenario).table["loss"].iloc[1]) in page.text("policies")
    assert len(page.drawn()) == 3
    page.click("overlay")
    page.until(lambda: len(page.drawn()) == 2)


def test_hovering_shows_a_value(page):
    panel = page.driver.find_element("css selector", ".panels > div")
    ActionChains(page.driver).move_to_element(panel).move_by_offset(3, 0).perform()
    held = ocp.solve(DEMO).path([5])["biomass"][0]
    script = (
        "const texts = node => [...node.querySelectorAll('*')].flatMap(each => each.shadowRoot"
        " ? [each.shadowRoot.textContent, ...texts(each.shadowRoot)] : []);"
        "return texts(document).join()"
    )
    assert page.until(lambda: f"optimum: {held:,.0f} at time" in page.run(script))


def test_the_downloads_are_the_scenario_as_it_stands_and_its_path(page, downloads):
    page.press("price", Keys.LEFT * 5)
    for button, name in (("scenario", "mine.yaml"), ("path", "mine-path.csv")):
        page.click(button)
        page.until(lambda file=downloads / name: file.exists() and file.stat().st_size)
    again = ocp.solve(downloads / "mine.yaml")
    assert again.objective == worth(price=900)
    pd.testing.assert_frame_equal(pd.read_csv(downloads / "mine-path.csv"), again.path())


def test_names_stay_text(page):
    page.click("overlay")
    (policy,) = POLICIES
    page.until(lambda: policy in page.text("policies"))
    assert page.driver.title == page.run("return document.querySelector('h1').textContent") == NAME
    assert page.run("return document.images.length") == 0
    title = page.part(f"slider policies.{policy}.effort", ".bk-slider-title").text
    assert policy in title.replace("\u2060", "")


def test_all_that_the_page_loads_is_from_its_own_server(page, address):
    loaded = page.run("return performance.getEntriesByType('resource').map(each => each.name)")
    assert loaded
    assert all(name.startswith(address) for name in loaded)


def test_a_system_is_explored_and_ctrl_c_ends_it_cleanly(driver, tmp_path):
    with exploring("lotka-volterra", tmp_path) as (process, address):
        page = Page(driver, address)
        assert page.value == pytest.approx(1.34408, abs=1e-5)
        page.run(f"{MODEL}.value = 90", "slider horizon")
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 130
        # CasADi may add a line of its own, if it is stopped in a solve.
        assert re.fullmatch(r"(CasADi .*\n)*Interrupted\.\n", process.stderr.read())
        page.until(lambda: page.state == "stopped")
