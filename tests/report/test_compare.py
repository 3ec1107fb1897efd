"""`ocp.compare`."""

import pytest

import ocp


def test_the_mesh_error_falls_and_the_exact_arcs_beat_every_mesh(tmp_path):
    result = ocp.compare("yellowfin-rebuild", meshes=[80, 10, 20], step=1)
    *meshes, exact = result.convergence.itertuples()

    assert [mesh.intervals for mesh in meshes] == [10, 20, 80]
    assert meshes[0].objective_error > 10 * meshes[-1].objective_error > 1e-7
    assert exact.objective_error < 1e-9
    assert 1 < result.summary["observed_order"] < 4
    assert result.table["effort_error"].abs().max() < 0.01  # on both sides of each switch too
    saved = {path.name for path in result.save(tmp_path).iterdir()}
    assert saved >= {"comparison.csv", "convergence.csv", "convergence.svg", "errors.png"}


def test_without_theory_the_meshes_are_measured_against_the_exact_arcs():
    scenario = ocp.load("yellowfin-rebuild", cost="5000 + 0.4*E")
    result = ocp.compare(scenario, meshes="10,40")
    coarse, fine, exact = result.summary["convergence"]

    assert "no analytic path" in result.summary["conclusion"][0]
    assert result.summary["measured_against"] == "exact-arc solve"
    assert fine["objective_error"] == pytest.approx(abs(fine["objective"] / exact["objective"] - 1))
    assert coarse["objective_error"] > fine["objective_error"]
    assert exact["objective_error"] is None
    assert list(result.table.columns[1:4]) == [
        "biomass_uniform",
        "biomass_numeric",
        "biomass_error",
    ]


def test_an_endless_horizon_is_compared_with_theory_but_not_meshed():
    result = ocp.compare("yellowfin-forever")
    assert result.convergence["method"].tolist() == ["exact arcs"]
    assert result.table["biomass_error"].abs().max() < 1e-3
    assert "endless horizon" in result.summary["conclusion"][-1]


@pytest.mark.parametrize("meshes", [[], [0], [2.5], [10**9], "1:100:1", ["many"]])
def test_bad_meshes_are_refused(meshes):
    with pytest.raises(ocp.InputError, match="--meshes"):
        ocp.compare("yellowfin-rebuild", meshes=meshes)
