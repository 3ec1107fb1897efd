"""report.html in a real browser."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

import ocp

NAME = '<img src="x" onerror="document.title=1"> & </pre></title> $5 or $6 ' + "long" * 20
BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --allow-file-access-from-files"
)
# The page runs no scripts, so a frame as wide as a phone measures it from outside.
FRAME = """<!doctype html><iframe src="report.html" width="360" height="700"></iframe><pre></pre>
<script>onload = () => {
  const page = frames[0].document, root = page.documentElement;
  document.querySelector("pre").textContent = JSON.stringify({
    title: page.title,
    heading: page.querySelector("h1").textContent,
    text: page.body.innerText,
    images: [...page.images].map(image => image.naturalWidth),
    overflow: root.scrollWidth - root.clientWidth,
    links: [...page.querySelectorAll("[src], [href]")].map(e => (e.src || e.href).slice(0, 5)),
  });
}</script>"""


@pytest.fixture(scope="module")
def browse(tmp_path_factory):
    browser = next(filter(None, map(shutil.which, BROWSERS)), None)
    if browser is None:
        pytest.skip("report.html was not opened in a browser: install Chromium to test it")
    folder = tmp_path_factory.mktemp("page")
    ocp.solve(ocp.load("yellowfin-rebuild", name=NAME)).save(folder)
    (folder / "frame.html").write_text(FRAME)
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [browser, *FLAGS.split(), *as_root, f"--user-data-dir={folder / 'profile'}"]

    def run(page, *flags):
        address = (folder / page).as_uri()
        options = {"capture_output": True, "encoding": "utf-8", "check": True, "timeout": 120}
        return subprocess.run([*command, *flags, address], **options).stdout

    return run


def test_the_page_is_whole_on_a_phone_and_keeps_text_as_text(browse):
    shown = re.search("<pre>(.*?)</pre>", browse("frame.html", "--dump-dom"), re.DOTALL)
    page = json.loads(html.unescape(shown[1]))

    assert page["heading"] == NAME
    assert page["title"].startswith(NAME)
    assert len(page["images"]) == 1
    assert page["images"][0] > 0
    assert page["overflow"] == 0
    assert set(page["links"]) == {"data:"}
    for words in ("closed until 0.761", "708.2 million", "Checks", "passed", "horizon: 10"):
        assert words in page["text"]


def test_the_page_prints_on_a_few_sheets(browse, tmp_path):
    browse("report.html", f"--print-to-pdf={tmp_path / 'report.pdf'}")
    sheets = re.findall(rb"/Type\s*/Page\b", (tmp_path / "report.pdf").read_bytes())
    assert 1 <= len(sheets) <= 3
