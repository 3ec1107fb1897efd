"""What all commands share, and the commands that compute nothing."""

import json
import os
import re
import subprocess
import sys

import pytest
import typer
from typer.testing import CliRunner

import ocp
from ocp.cli.app import app
from ocp.cli.run import run
from ocp.commands.options import Common, complete_scenario, overrides
from ocp.files import catalogue

pytestmark = pytest.mark.usefixtures("folder")


def cli(*args):
    return CliRunner().invoke(app, args, catch_exceptions=False)


def python(*args, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    return subprocess.run([sys.executable, *args], timeout=120, check=False, **options)


def test_help_imports_nothing_heavy():
    done = python("-X", "importtime", "-m", "ocp", "--help")
    imported = set(re.findall(r"\| +(\w+)", done.stderr.decode()))
    assert b"solve" in done.stdout
    assert "typer" in imported
    assert not imported & {"casadi", "matplotlib", "pandas", "scipy", "pydantic"}


def test_help_is_whole_and_gives_flags_no_type():
    shown = " ".join(cli("--help").stdout.split())
    assert "beside the analytic one where that exists." in shown
    assert "--version Show the version." in shown


def test_version():
    assert cli("--version").stdout == f"ocp {ocp.__version__}\n"


def test_list_names_everything_bundled():
    listed = set(cli("list").stdout.split())
    assert {"yellowfin-rebuild", "yellowfin-schaefer", "yellowfin-annual"} <= listed


def test_completion_offers_bundled_names_and_files(folder):
    (folder / "local.yaml").touch()
    assert complete_scenario("lo") == ["lotka-volterra", "local.yaml"]


def test_the_shell_completes_a_model_for_new():
    typed = {"COMP_WORDS": "ocp new mine --from yellowfin-sc", "COMP_CWORD": "4"}
    done = python("-m", "ocp", env={**os.environ, **typed, "_OCP_COMPLETE": "complete_bash"})
    assert done.stdout.split() == [b"yellowfin-schaefer"]


def test_schema_describes_both_kinds_of_scenario():
    definitions = json.loads(cli("schema").stdout)["$defs"]
    assert definitions["StockScenario"]["required"] == ["model"]  # `ocp advise` needs no prices
    assert definitions["SystemScenario"]["required"] == ["model", "controls"]


def test_a_new_file_solves_as_it_is_and_is_never_overwritten(folder):
    assert cli("new", "mine").exit_code == 0
    written = (folder / "mine.yaml").read_text()
    assert cli("solve", "mine.yaml", "--no-plots").exit_code == 0
    assert cli("new", "mine.yaml", "--from", "anchovy").exit_code == 2
    assert (folder / "mine.yaml").read_text() == written


def test_the_options_in_a_new_file_load(folder):
    cli("new", "mine")
    head, _, options = (folder / "mine.yaml").read_text().partition("any of these.\n")
    (folder / "mine.yaml").write_text(head + "\n" + re.sub("(?m)^# ", "", options))
    assert list(ocp.load("mine").study.policies) == ["steady", "yearly"]


@pytest.mark.parametrize("model", catalogue.bundled("model"))
def test_a_new_file_can_start_from_any_model(model):
    assert cli("new", "mine", "--from", model).exit_code == 0
    assert catalogue.bundled("model")[model] in ocp.load("mine.yaml").sources


def test_settings_are_typed_like_yaml():
    settings = ["r=6e-5", "effort={max: 1}", "constraints=[x >= 1]", "initial=0.3*K"]
    values = [6e-5, {"max": 1}, ["x >= 1"], "0.3*K"]
    assert list(overrides(settings).values()) == values


@pytest.mark.parametrize(
    ("args", "says"),
    [
        (["yellowfin-rebuld"], "Did you mean 'yellowfin-rebuild'"),
        (["yellowfin-schaefer"], "is a model"),
        (["yellowfin-annual"], "ocp fit yellowfin-annual"),
        (["catches.csv"], "This is a table"),
        ([str(catalogue.bundled("model")["anchovy"])], "This is a model"),
        (["anchovy", "--set", "growth=fox"], "'model.growth'"),
        (["anchovy", "--set", "m=0.8"], "parameters.m"),
        (["anchovy", "--set", "price"], "KEY=VALUE"),
        (["anchovy", "--set", "price=1,000"], "ambiguous"),
        (["anchovy", "--out", "file/results"], "Cannot write"),
    ],
)
def test_bad_input_is_status_2_on_standard_error(folder, args, says):
    (folder / "file").touch()
    (folder / "catches.csv").write_text("year,catch\n1990,1\n")
    done = cli("steady", *args, "--json", "--no-plots")
    assert (done.exit_code, done.stdout) == (2, "")
    assert says in done.stderr


def test_no_answer_is_status_1_and_is_saved(folder):
    done = cli("solve", "yellowfin-rebuild", "--set", "horizon=0.5", "--json", "--no-plots")
    saved = (folder / "results/yellowfin-rebuild/summary.json").read_text()
    assert (done.exit_code, done.stdout) == (1, saved)
    assert json.loads(saved)["status"] == "infeasible"


def test_several_scenarios_get_a_folder_each_and_the_worst_status(folder):
    done = cli("solve", "anchovy", "absent", "anchovy", "--json", "--no-plots", "--out", "o")
    statuses = [result["status"] for result in json.loads(done.stdout)["results"]]
    assert (done.exit_code, statuses) == (2, ["optimal", "invalid", "optimal"])
    assert sorted(os.listdir(folder / "o")) == ["anchovy", "anchovy-2"]


def test_ctrl_c_is_status_130(capsys):
    def interrupted():
        raise KeyboardInterrupt

    with pytest.raises(typer.Exit) as caught:
        run(interrupted, Common())
    assert (caught.value.exit_code, capsys.readouterr().err) == (130, "Interrupted.\n")


def test_a_closed_pipe_changes_nothing(folder):
    reader, writer = os.pipe()
    os.close(reader)
    done = python("-m", "ocp", "steady", "anchovy", "--no-plots", stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")
    assert (folder / "results/anchovy/summary.json").exists()


def test_a_terminal_that_cannot_encode_a_letter():
    done = python("-m", "ocp", "new", "atún", env={**os.environ, "PYTHONIOENCODING": "ascii"})
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"at?n.yaml" in done.stdout
