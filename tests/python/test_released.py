"""Results with maps and bands, stored skies and band files of an earlier release: see tests/released/README.md."""

import gzip
import shutil
import subprocess

import numpy as np
import pytest
from modal_kokkos import read_result
from skies import PROGRAM, ROOT


@pytest.fixture
def released(tmp_path):
    shutil.copytree(ROOT / "tests/released/maps", tmp_path, dirs_exist_ok=True)
    for packed in tmp_path.glob("*.gz"):
        packed.with_suffix("").write_bytes(gzip.decompress(packed.read_bytes()))
    return tmp_path


def rerun(folder, *arguments):
    done = subprocess.run([PROGRAM, *arguments, "output=in.h5"], cwd=folder, capture_output=True, text=True, check=True)
    return read_result(folder / "in.h5"), done.stdout


@pytest.mark.filterwarnings("ignore::modal_kokkos.ModalWarning")
def test_a_measurement_and_its_store_serve_again(released):
    stored = read_result(released / "maps.h5")
    np.testing.assert_allclose(stored.constrain("local").fnl, stored.estimate.fnl, rtol=1e-6)
    again, log = rerun(released, "maps.yaml", "reuse=maps.h5")
    assert "resuming with 2 of 2" in log
    assert np.isnan(stored.estimate.response_error) and "taken to be fsky" in str(stored)
    assert "takes fsky" in rerun(released, "maps.yaml", "reuse=maps.h5", "maps.data=")[1]
    rescaling = again.estimate.response / stored.estimate.response
    assert np.abs(again.estimate.fnl * rescaling - stored.estimate.fnl).max() < 1e-3 * stored.forecast.sigma[0]
    # The seed still gives those skies.
    drawn, _ = rerun(released, "maps.yaml", "maps.store=")
    assert (
        np.abs(drawn.estimate.simulated_fnl * rescaling - stored.estimate.simulated_fnl).max()
        < 0.01 * stored.forecast.sigma[0]
    )


@pytest.mark.filterwarnings("ignore::modal_kokkos.ModalWarning")
def test_bands_open_and_resume(released):
    stored = read_result(released / "bands.h5")
    found = stored.constrain({"name": "feature", "omega": [10, 200]})
    np.testing.assert_allclose(found.sigma, stored.forecast.sigma, rtol=1e-6)
    (released / "bands").rename(released / "in.h5.bands")
    resumed, log = rerun(released, "bands.yaml")
    assert "bands: resuming with 1 of 2" in log
    np.testing.assert_allclose(resumed.forecast.sigma, stored.forecast.sigma, rtol=1e-3)


@pytest.mark.filterwarnings("ignore::modal_kokkos.ModalWarning")
def test_a_measured_response_and_a_sum_over_bands_serve_again(released):
    stored = read_result(released / "response.h5")
    found = stored.constrain("local")
    for name in ("fnl", "response"):
        np.testing.assert_allclose(getattr(found, name), getattr(stored.estimate, name), rtol=1e-6)
    # With its four simulations, sigma leans on the forecast.
    assert np.abs(found.sigma - stored.estimate.sigma) < stored.estimate.sigma_error
    again, log = rerun(released, "response.yaml", "reuse=response.h5")
    assert "resuming with 4 of 4" in log and "sums are those in" in log
    assert np.abs(again.estimate.fnl - stored.estimate.fnl).max() < 1e-3 * stored.forecast.sigma[0]

    summed = read_result(released / "summed.h5")
    assert np.isnan(summed.forecast.carrier[0])
    found = summed.constrain({"name": "resonance", "omega": 8, "tilt": False})
    np.testing.assert_allclose(found.sigma, summed.forecast.sigma, rtol=1e-6)
