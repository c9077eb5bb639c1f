import os
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from conftest import BUILD
from modal_kokkos import column_error, export, plot, read_result, write_shape_table

ROOT = Path(__file__).resolve().parents[2]


def run(folder, *keys):
    (folder / "in.yaml").write_text("{lmax: 200, late.modes: 35, primordial.modes: 35}")
    done = subprocess.run([BUILD / "modal_kokkos", "in.yaml", *keys], cwd=folder, capture_output=True)
    assert done.returncode == 0, done.stderr
    return read_result(folder / "in.h5")


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("result")
    run(folder, "shapes=[local, {name: feature, omega: [1, 5, 9], phase: [0, 1]}]", "slices=[[l, l, l], [4, l, l]]")
    return folder / "in.h5"


def test_the_reader_returns_consistent_matrices(stored):
    result = read_result(stored)
    forecast = result.forecast
    assert column_error(result.gram @ result.gamma, result.gamma_prime, result.gram) < 1e-6
    assert forecast.names[:2] == ["local", "feature(omega=1, phase=0)"]
    late = forecast.late_coefficients
    np.testing.assert_allclose(np.diag(late @ result.gram @ late.T) / 6, forecast.sigma**-2, rtol=1e-6)
    assert forecast.slices[1].multipoles[0].tolist() == [4, 2, 2]


def test_the_reader_refuses_other_files(stored, tmp_path):
    newer = shutil.copy(stored, tmp_path)
    with h5py.File(newer, "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(ValueError, match="format_version 2"):
        read_result(newer)
    with pytest.raises(ValueError, match="not a result"):
        read_result(ROOT / "inputs/planck2018.h5")


def test_every_picture_is_drawn(stored, tmp_path):
    assert plot.main([str(stored), "--folder", str(tmp_path)]) == 0
    names = {"gamma", "gamma_prime", "convergence", "correlations", "slices", "scan"}
    assert {path.name for path in tmp_path.iterdir()} == {f"in_{name}.png" for name in names}
    assert plot.main([str(tmp_path / "absent.h5")]) == 2


def test_an_exported_cosmology_scales_as_it_must(stored, tmp_path):
    # The bispectrum goes as As^2 and its variance as As^3.
    assert export.main([str(tmp_path / "loud.h5"), "As=8.4e-9", "--lmax", "1300"]) == 0
    louder = run(tmp_path, "transfer=loud.h5", "shapes=[local]")
    assert louder.forecast.sigma[0] == pytest.approx(read_result(stored).forecast.sigma[0] / 2, rel=0.02)


def test_an_ini_file_and_cambs_own_spectra_are_read(tmp_path):
    import camb

    parameters = camb.set_params(H0=72, ombh2=0.022, omch2=0.11, tau=0.06, As=2e-9, ns=0.95, lmax=600)
    parameters.write_ini(str(tmp_path / "params.ini"))
    assert export.main([str(tmp_path / "t.h5"), "--ini", str(tmp_path / "params.ini"), "--lmax", "300"]) == 0
    camb.get_results(parameters).save_cmb_power_spectra(str(tmp_path / "cl.dat"), lmax=300)
    keys = ("transfer=t.h5", "fields=[T, E]", "shapes=[local]")
    own, from_text = run(tmp_path, *keys), run(tmp_path, *keys, "spectra=cl.dat")
    assert from_text.forecast.sigma == pytest.approx(own.forecast.sigma, rel=0.01)


@pytest.mark.parametrize(
    "argument", ["omk=0.1", "nrun=0.01", "H00=70", "H0", "scalar_initial_condition=initial_iso_CDM", "lmax=5"]
)
def test_the_exporter_refuses_what_the_program_cannot_use(argument, tmp_path, capsys):
    assert export.main([str(tmp_path / "t.h5"), argument]) == 2
    assert capsys.readouterr().err.startswith("error: ")
    assert not list(tmp_path.iterdir())


def test_the_exporter_replaces_no_other_file(stored, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = stored.read_bytes()
    assert export.main(["H0=70"]) == export.main([str(stored)]) == 2
    assert stored.read_bytes() == before and not list(tmp_path.iterdir())


def test_the_exporter_keeps_what_the_user_set(capsys):
    given = {"zrei": 9, "lmax": 6000, "lens_potential_accuracy": 4, "AccuracyBoost": 2, "Want_CMB": False}
    parameters = export.camb_parameters(None, given, 6000, None)
    assert (parameters.Reion.redshift, parameters.max_eta_k, parameters.Accuracy.AccuracyBoost) == (9, 72000, 2)
    assert parameters.Want_CMB and parameters.min_l_logl_sampling > parameters.max_l > 6000
    assert capsys.readouterr().err == "warning: Want_CMB is turned on, since a transfer file needs it\n"
    export.camb_parameters(None, {"max_l": 900}, 2000, None)
    assert "max_l is raised from 900" in capsys.readouterr().err


@pytest.mark.parametrize("module", ["export", "plot"])
def test_the_modules_run_as_commands(module):
    command = [sys.executable, "-W", "error::RuntimeWarning", "-m", f"modal_kokkos.{module}", "--help"]
    assert b"usage:" in subprocess.check_output(command, cwd=ROOT / "src/python")


def test_a_name_in_a_windows_code_page_is_read(tmp_path):
    forecast = run(tmp_path, b"shapes=[{name: caf\xe9, formula: '1'}]").forecast
    assert forecast.names == ["caf\xe9"]


def test_a_result_of_the_first_release_is_read():
    forecast = read_result(ROOT / "tests/released/result.h5").forecast
    assert forecast.sigma_optimal == pytest.approx(forecast.sigma * forecast.late_share**0.5)


def test_arrays_become_shape_tables(tmp_path):
    def equilateral(a, b, c):
        return (a + b - c) * (a - b + c) * (b + c - a) / (a * b * c)

    k, x1, x2 = np.geomspace(1e-4, 0.4, 50), np.linspace(0.02, 1, 50), np.linspace(0.5, 1, 26)
    write_shape_table(tmp_path / "cube.txt", equilateral(*np.ix_(k, k, k)), k, k_units="h/Mpc")
    write_shape_table(tmp_path / "ratios.txt", equilateral(*np.ix_(x1, x2), 1), x1, x2)
    sigma = run(tmp_path, "shapes=[equilateral, {table: cube.txt}, {table: ratios.txt}]").forecast.sigma
    assert sigma[1:] == pytest.approx(sigma[0], rel=5e-3)
    with pytest.raises(ValueError, match="shape"):
        write_shape_table(tmp_path / "bad.txt", np.ones((26, 50)), x1, x2)


def test_pip_installs_the_commands_where_the_library_cannot_be_built(stored, tmp_path):
    source = tmp_path / "source"
    shutil.copytree(ROOT / "src/python", source / "src/python")
    for name in ("pyproject.toml", "README.md", "LICENSE", "CMakeLists.txt"):
        shutil.copy(ROOT / name, source)
    target = tmp_path / "target"
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", target, source]
    subprocess.run(pip, check=True, env=os.environ | {"CXX": "false", "PYTHONPATH": ""})
    shutil.rmtree(source)
    for command in ("modal-plot", "modal-export-transfer"):
        done = subprocess.run(
            [target / "bin" / command, "--help"], env={"PYTHONPATH": str(target)}, capture_output=True
        )
        assert done.returncode == 0, done.stderr
    code = f"import modal_kokkos; print(modal_kokkos.read_result({str(stored)!r})); modal_kokkos.run()"
    done = subprocess.run([sys.executable, "-c", code], env={"PYTHONPATH": str(target)}, capture_output=True, text=True)
    assert "local" in done.stdout and "installed without its compiled part" in done.stderr


def test_a_shapes_name_is_drawn_as_text(folder):
    names = ["_first", r"$\unknown$"]
    result = folder.run({"shapes": [{"name": name, "formula": f"(k1 / K)^{n}"} for n, name in enumerate(names)]})
    figures = dict(plot.figures(result))
    for figure in figures.values():
        figure.savefig(folder.path / "figure.png", dpi=20)
    assert len(figures["convergence"].axes[0].get_legend().get_texts()) == 2
