"""What holds for every command and public function, a new one included."""

import inspect
import logging
import pickle
import re
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module

import pytest
from typer.testing import CliRunner

import ocp
from ocp.cli.app import app
from ocp.commands import COMMANDS
from ocp.fishery.analytic.path import AnalyticPath
from ocp.fishery.analytic.scope import Unavailable
from ocp.report.result import Result

pytestmark = pytest.mark.usefixtures("folder")

DEMO = "yellowfin-rebuild"
QUICK = {
    "solve": [DEMO],
    "compare": [DEMO, "--meshes", "10"],
    "steady": [DEMO],
    "supply": [DEMO, "--prices", "800,900"],
    "sweep": [DEMO, "--vary", "price=800,900"],
    "sensitivity": [DEMO, "--steady"],
    "study": [DEMO],
    "fit": ["yellowfin-annual", "--method", "schnute", "--from", "1984"],
    "hindsight": [DEMO, "yellowfin-annual", "--from", "1995"],
}


def cli(*args):
    return CliRunner().invoke(app, args, catch_exceptions=False)


def public(name):
    """A command's function, and the public methods of its result."""
    yield getattr(ocp, name)
    for value in vars(import_module(f"ocp.commands.{name}.command")).values():
        if inspect.isclass(value) and issubclass(value, Result):
            yield from (f for n, f in inspect.getmembers(value, inspect.isfunction) if n[0] != "_")


@pytest.mark.parametrize("name", ["load", *COMMANDS])
def test_help_explains_every_argument(name):
    for function in [ocp.load] if name == "load" else public(name):
        explained = re.findall(r"(?m)^    (\w+): \S", inspect.getdoc(function) or "")
        assert set(explained) == set(inspect.signature(function).parameters) - {"self"}, function


@pytest.mark.parametrize("name", [*COMMANDS, "new", "list", "schema"])
def test_a_commands_help_shows_no_python_type(name):
    shown = cli(name, "--help").stdout
    assert not re.search(r"<\w|list\[", shown)
    assert ("--verbose" in shown) == (name in COMMANDS)


@pytest.mark.parametrize("name", QUICK)
def test_verbose_tells_the_steps_on_standard_error_alone(name):
    done = cli(name, *QUICK[name], "--no-plots", "--json", "--verbose")
    assert done.stdout.startswith("{")
    assert re.fullmatch(r"( *[\d.]+ s  \S.*\n)+", done.stderr)
    assert not logging.getLogger("ocp").handlers


@pytest.mark.parametrize(
    ("kind", "call"),
    [
        (ocp.InputError, lambda: ocp.load(DEMO, price="1 +")),
        (ocp.Infeasible, lambda: ocp.solve(ocp.load(DEMO, horizon=0.5))),
        (ocp.Infeasible, lambda: ocp.study(ocp.load(DEMO, horizon=0.5))),
        (ocp.Unidentified, lambda: ocp.fit("yellowfin-annual", method="effort", first=1984)),
    ],
)
def test_errors_cross_between_processes(kind, call, folder):
    with pytest.raises(kind) as caught:
        call()
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (type(copy), str(copy)) == (kind, str(caught.value))
    if kind is not ocp.InputError:
        assert copy.result.summary == caught.value.result.summary
        assert (copy.result.save(folder) / "report.html").exists()


def test_an_error_leaves_its_compiled_attempt_behind():
    assert pickle.loads(pickle.dumps(ocp.Failed("No.", best=lambda: 0))).reason == "No."


@pytest.mark.parametrize("after", [None, SystemError])
@pytest.mark.parametrize("name", QUICK)
def test_ctrl_c_that_a_library_swallows_or_converts_still_interrupts(name, after, monkeypatch):
    module = import_module(f"ocp.commands.{name}.command")
    reader = "load" if hasattr(module, "load") else "naming"
    read = getattr(module, reader)

    def pressed(*arguments, **named):
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        if after:
            raise after
        return read(*arguments, **named)

    monkeypatch.setattr(module, reader, pressed)
    more = {"supply": [[900]], "sweep": [{"price": [900]}], "hindsight": ["yellowfin-annual"]}
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            getattr(ocp, name)(QUICK[name][0], *more.get(name, []))
    finally:
        signal.signal(signal.SIGINT, before)


def test_solve_and_then_study_keep_their_own_summaries_and_pages(folder):
    assert cli("solve", DEMO).exit_code == cli("study", DEMO).exit_code == 0
    saved = {path.name: path.read_bytes() for path in (folder / "results" / DEMO).iterdir()}
    assert b'"command": "solve"' in saved["summary-solve.json"]
    assert b"<code>ocp solve</code>" in saved["report-solve.html"]
    assert b'"command": "study"' in saved["summary.json"]
    assert saved["report.html"] == saved["report-study.html"]
    assert {"path.csv", "path.png", "policies.csv"} <= set(saved)


@pytest.mark.parametrize("function", [ocp.solve, lambda name: ocp.compare(name, meshes=[10])])
def test_an_analytic_path_that_breaks_down_as_it_is_read_is_unavailable(function, monkeypatch):
    def fail(*_, **__):
        raise Unavailable("it cannot be integrated")

    monkeypatch.setattr(AnalyticPath, "at", fail)
    result = function(DEMO)
    assert result.summary["analytic"] == {"unavailable": "it cannot be integrated"}
    assert result.plot().axes


def test_threads_may_summarise_draw_and_save_one_result(folder):
    result = ocp.steady(DEMO)
    with ThreadPoolExecutor(3) as pool:
        folders = list(pool.map(result.save, [folder / name for name in "abc"]))
    assert len({(each / "steady.svg").read_bytes() for each in folders}) == 1
