"""The manual: its examples run, its links lead somewhere, and it names the API as it is.

docs/architecture.md says what is done with each kind of block.
"""

import inspect
import re
import shlex
import textwrap
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

import ocp
from ocp.cli.app import app
from ocp.core.errors import Place
from ocp.files.yaml import parse_yaml

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
API = ROOT / "docs/python.md"
FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
# These would change the machine, start this suite again, or need a cluster.
NOT_RUN = re.compile(r"(make|pip|git|pytest)\b|ocp .*--(install-completion|scheduler)\b")

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def read(page):
    return page.read_text(encoding="utf-8")


def invoke(line):
    """Run an `ocp` command in this process, with a shell's comments and `> FILE`."""
    program, *arguments = shlex.split(line, comments=True)
    assert program == "ocp", f"Only ocp is run here. Does this belong in NOT_RUN? {line}"
    arguments, target = (arguments[:-2], arguments[-1]) if ">" in arguments else (arguments, None)
    done = CliRunner().invoke(app, arguments, catch_exceptions=False, env={"COLUMNS": "200"})
    if target:
        Path(target).write_text(done.stdout, encoding="utf-8")
    return done


def run_shell(code):
    for line in code.replace("\\\n", " ").splitlines():
        if line.partition("#")[0].strip() and not NOT_RUN.match(line):
            done = invoke(line)
            assert done.exit_code == 0, f"{line}\n{done.output}"


def run_transcript(code):
    """The page may break lines anywhere, and `...` stands for any text."""
    line, _, shown = code.removeprefix("$ ").partition("\n")
    printed = " ".join(invoke(line).output.split())
    pieces = (re.escape(" ".join(piece.split())) for piece in shown.split("..."))
    assert re.search(".*".join(pieces), printed), f"{line} printed: {printed}"


def load_yaml(code):
    data, _ = parse_yaml(code, Place())
    if "model" in data:
        ocp.load(data)
    elif "growth" in data:
        ocp.load({"model": data, "price": 1, "cost": 1})
    elif "states" in data:
        pytest.fail("Show a system's model inside a scenario, which names its controls.")
    else:
        ocp.load("yellowfin-rebuild", **data)


def run_block(language, code, namespace):
    if named := re.match(r"# file: (\S+)", code):
        Path(named[1]).write_text(code, encoding="utf-8")
    if language == "yaml":
        load_yaml(code)
    elif language == "python":
        exec(code, namespace)
    elif language == "sh":
        run_shell(code)
    elif code.startswith("$ "):
        run_transcript(code)
    else:
        assert named or language in ("text", "math"), f"Nothing tests a block of '{language}'."


@each_page
@pytest.mark.usefixtures("folder")
def test_every_example_runs(page):
    text, namespace = read(page), {"__name__": "__main__"}
    blocks = list(FENCE.finditer(text))
    assert 2 * len(blocks) == len(re.findall(r"(?m)^ *```", text))
    for block in blocks:
        try:
            run_block(block[2], textwrap.dedent(block[3]), namespace)
        except Exception as error:
            line = text.count("\n", 0, block.start()) + 1
            error.add_note(f"In the block at {page.name}, line {line}.")
            raise


@pytest.mark.parametrize(
    ("language", "code"),
    [
        ("sh", "ocp solve absent"),
        ("sh", "rm file"),
        ("bash", "ocp list"),
        ("yaml", "prise: 900"),
        ("text", "$ ocp --version\nocp ... of another project"),
    ],
)
@pytest.mark.usefixtures("folder")
def test_a_wrong_example_is_caught(language, code):
    with pytest.raises((AssertionError, ocp.InputError)):
        run_block(language, code, {})


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", FENCE.sub("", read(page)))
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@each_page
def test_links_paths_and_make_targets_exist(page):
    prose = FENCE.sub("", read(page))
    for link in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"\s]+)[)"]', prose):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
    for path in re.findall(r"`((?:ocp|tests|benchmarks)/[a-z_/.]*)`", prose):
        assert (ROOT / path).exists(), path
    code = "\n".join(block[3] for block in FENCE.finditer(read(page)))
    targets = re.findall(r"(?m)^make (\w+)", code) + re.findall(r"`make (\w+)", prose)
    assert set(targets) <= set(re.findall(r"(?m)^(\w+):", read(ROOT / "Makefile")))


def test_the_readme_lists_every_page():
    assert all(f"(docs/{page.name})" in read(PAGES[0]) for page in PAGES[1:])


def test_the_readme_shows_the_demo():
    shown = next(block[3] for block in FENCE.finditer(read(PAGES[0])) if block[2] == "yaml")
    assert ocp.load(parse_yaml(shown, Place())[0]).input == ocp.load("yellowfin-rebuild").input


def test_every_command_and_option_is_in_the_manual():
    manual = "\n".join(map(read, PAGES))
    for name, command in typer.main.get_command(app).commands.items():
        assert f"`ocp {name}" in read(ROOT / "docs/commands.md")
        options = {word for option in command.params for word in option.opts if word[0] == "-"}
        assert options <= set(re.findall(r"--[\w-]+", manual)), name


def call_form(function):
    """The signature as the manual writes it, with no types."""
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters]))


def test_the_api_page_names_what_is_exported_with_its_arguments():
    exported = {name: getattr(ocp, name) for name in ocp.__all__}
    assert dict(re.findall(r"(?m)^\| `ocp\.(\w+)(.*?)`", read(API))) == {
        name: "" if inspect.isclass(value) else call_form(value) for name, value in exported.items()
    }


FISHERY = {"model": "yellowfin-schaefer", "price": 1000, "cost": 10000, "effort": {"max": 35000}}
RESULTS = {
    "solve": lambda: ocp.solve("anchovy"),
    "compare": lambda: ocp.compare("anchovy", meshes=[10]),
    "steady": lambda: ocp.steady("anchovy"),
    "supply": lambda: ocp.supply("anchovy", [200, 300]),
    "sweep": lambda: ocp.sweep("anchovy", {"price": [300]}, steady=True),
    "sensitivity": lambda: ocp.sensitivity("anchovy", steady=True),
    "fit": lambda: ocp.fit("yellowfin-annual", method="schnute"),
    "hindsight": lambda: ocp.hindsight(FISHERY, "yellowfin-annual", first=1995),
    "study": lambda: ocp.study(ocp.load("anchovy", policies={"half": {"effort": 5000}})),
    "advise": lambda: ocp.advise("anchovy", years=1),
    "feedback": lambda: ocp.feedback("anchovy-feedback"),
    "reproduce": lambda: ocp.reproduce("borbon"),
}


def members(heading):
    """The first column of the table under that heading."""
    section = read(API).partition(f"## {heading}\n")[2].partition("\n## ")[0]
    return re.findall(r"(?m)^\| `(\w+)(\(.*?\))?`", section)


@pytest.mark.parametrize("command", RESULTS)
def test_a_result_has_the_members_that_the_api_page_names(command):
    if command == "solve":
        own = members("The result of `solve`")
    else:
        row = re.search(rf"(?m)^\| `{command}` \|(.*)", read(API))[1]
        own = re.findall(r"`([a-z_]+)(\(.*?\))?`", re.sub(r" \(.*?\)", "", row))
    shared, result = members("Every result"), RESULTS[command]()

    assert own
    assert shared
    for name, arguments in [*shared, *own]:
        member = getattr(result, name)
        assert arguments == (call_form(member) if inspect.ismethod(member) else ""), name
    assert result.status == result.summary["status"]
