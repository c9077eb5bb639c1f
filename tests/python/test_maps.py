"""The estimator from outside, on files that healpy writes and reads."""

import gzip
import shutil
import signal
import subprocess
import time
from pathlib import Path

import h5py
import healpy as hp
import numpy as np
import pytest
from modal_kokkos import plot, read_result
from skies import MPIEXEC, NSIDE, PROGRAM, ROOT, SMALL, band_mask


def test_simulated_skies_have_the_spectra_beam_and_noise(folder):
    experiment = {"T": {"noise": 600, "beam": 90}, "E": {"noise": 3, "beam": 60}}
    skies = folder.simulate(20, {"fields": "TE", "experiment": experiment, "maps.pixel_window": False})
    tt, ee, bb, te = np.mean([hp.anafast(sky, lmax=64)[:4] for sky in skies], axis=0)[:, 10:]
    with h5py.File(ROOT / "inputs/planck2018.h5") as file:
        cl = {name: file[f"cl/lensed/{name}"][10:65] * 2.7255e6**2 for name in ("TT", "TE", "EE")}
    t, e = (hp.gauss_beam(np.radians(width / 60), 64)[10:] for width in (90, 60))
    noise_t, noise_e = np.radians(10) ** 2, np.radians(3 / 60) ** 2
    expected = (cl["TT"] * t * t + noise_t, cl["EE"] * e * e + noise_e, noise_e)
    assert [np.mean(a / b) for a, b in zip((tt, ee, bb), expected, strict=True)] == pytest.approx([1, 1, 1], abs=0.025)
    assert te @ (cl["TE"] * t * e / (tt * ee)) / np.sum((cl["TE"] * t * e) ** 2 / (tt * ee)) == pytest.approx(
        1, abs=0.07
    )


@pytest.mark.parametrize(
    ("fields", "shape", "is_masked"),
    [("T", 0, False), ("E", 0, True), ("T", 1, True), ("E", 1, False), ("TE", 1, False), ("TE", 1, True)],
)
def test_an_injected_amplitude_is_recovered(folder, fields, shape, is_masked):
    """The two skies of a pair share their Gaussian part, which leaves the difference of their estimates."""
    keys = {"fields": fields, "lmax": 128, "maps.simulations": 0}
    if is_masked:
        keys |= {f"experiment.{field}.mask": folder.write("mask.fits", band_mask()) for field in fields}
    estimates = []
    for sign in (1, -1):
        folder.simulate(24, keys, fnl=[sign * 20 * (s == shape) for s in range(2)])
        linear_term = {"maps.simulations": 24 * is_masked}
        estimates.append(folder.run(keys | linear_term | {"maps.data": "s_{}.fits"}).estimate.fnl.mean(axis=0))
    assert (estimates[0] - estimates[1])[shape] / 40 == pytest.approx(1, abs=0.05)


def test_only_the_modal_form_adds_power(folder):
    folder.simulate(1, fnl=[1000, 0])
    assert "adds" not in folder.last.stderr
    folder.simulate(
        1, {"shapes": ["local", {"formula": "(k1^3 + k2^3 + k3^3) / (3.0001 * k1 * k2 * k3)"}]}, fnl=[0, 1000]
    )
    assert "the non-Gaussian term adds" in folder.last.stderr


def test_a_sky_gives_one_estimate_however_it_was_saved(folder):
    keys = {"fields": "TE", "maps.pixel_window": False}
    (iqu,) = folder.simulate(1, keys)
    hp.write_alm(folder.path / "alm.fits", list(hp.map2alm(iqu, 64) * 1e-3))
    expected = folder.run(keys | {"maps.data": "alm.fits", "maps.units": "mK"}).estimate
    dipole = np.outer([1, 0, 0], 1e5 + 3e3 * hp.pix2vec(NSIDE, np.arange(12 * NSIDE**2))[0])
    files = [
        folder.write("a.fits.gz", hp.reorder(iqu, r2n=True) * 1e-6, nest=True, column_units="K_CMB", dtype=np.float32),
        folder.write("b.fits", iqu * [[1], [1], [-1]], extra_header=[("POLCCONV", "IAU")], fits_IDL=False),
        folder.write("c.fits", [np.ones(iqu.shape[1]), *iqu[::-1]], column_names=["TMASK", "U", "Q", "T"]),
        folder.write("d.fits", iqu + dipole, partial=True),
    ]
    found = folder.run(keys | {"maps.data": files}).estimate
    assert np.abs((found.fnl - expected.fnl) / expected.sigma).max() < 0.01
    assert "fits" not in folder.last.stderr


def test_masked_skies_with_uneven_noise_get_their_true_scatter(folder):
    folder.write("mask.fits", hp.ud_grade(band_mask() * 1.0, 128))
    folder.write(
        "variance.fits", 900 * (0.1 + hp.pix2vec(NSIDE, np.arange(12 * NSIDE**2))[0] ** 2), column_units="uK^2"
    )
    keys = {"experiment.T": {"mask": "mask.fits", "variance": "variance.fits"}}
    skies = folder.simulate(60, keys)
    level = 30 * np.sqrt(0.1 + 0.25 * 1.0) * hp.nside2resol(NSIDE, arcmin=True)
    assert float(folder.last.stdout.split("T noise: ")[1].split()[0]) == pytest.approx(level, rel=0.1)
    folder.write("s_0.fits", np.where(band_mask(), skies[0], hp.UNSEEN))
    result = folder.run(keys | {"maps": {"data": "s_*.fits", "simulations": 100}})
    estimate = result.estimate
    assert np.sqrt(np.mean(estimate.fnl**2, axis=0)) / estimate.sigma == pytest.approx([1, 1], abs=0.3)
    assert estimate.sigma / result.forecast.sigma == pytest.approx([1.05, 1.05], abs=0.25)
    assert not (folder.path / "in.h5.skies").exists()
    # The user's own files serve as well.
    own = folder.run(keys | {"maps": {"data": "s_0.fits", "simulations": ["s_[1-5]?.fits"]}}).estimate
    assert np.abs((own.fnl[0] - estimate.fnl[0]) / estimate.sigma).max() < 0.8


def test_chi_squared_has_its_degrees_of_freedom(folder):
    folder.simulate(1)
    estimate = folder.run({"maps": {"data": "s_0.fits", "simulations": 400}}).estimate
    assert estimate.simulated_chi_squared.mean() / estimate.degrees_of_freedom == pytest.approx(1, abs=0.1)


def test_ranks_restarts_and_stores_give_one_result(folder):
    folder.simulate(2)
    folder.write("mask.fits", band_mask())
    keys = {"experiment.T.mask": "mask.fits", "maps.data": "s_0.fits", "maps.simulations": 200}
    whole = folder.run(keys | {"output": "whole.h5", "maps.store": "kept"}).estimate

    def check(estimate):
        np.testing.assert_allclose(estimate.simulated_fnl / whole.sigma, whole.simulated_fnl / whole.sigma, atol=1e-4)

    check(folder.run(keys | {"parallel.memory_gb": 0.05}, [MPIEXEC, "-n", "2"]).estimate)
    with subprocess.Popen(folder.command(keys), cwd=folder.path, stdout=subprocess.DEVNULL) as process:
        while len(list(folder.path.glob("in.h5.skies/*.sky"))) < 20:
            time.sleep(0.002)
        process.send_signal(signal.SIGTERM)
    assert process.returncode == 1
    check(folder.run(keys).estimate)
    assert "simulations: resuming with" in folder.last.stdout

    damaged = next((folder.path / "kept").glob("*.sky"))
    damaged.write_bytes(damaged.read_bytes()[:-8] + b"damaged!")
    second = folder.run({"reuse": "whole.h5", "maps.data": "s_1.fits", "shapes": SMALL["shapes"]}).estimate
    assert "resuming with 199 of 200" in folder.last.stdout and not np.allclose(second.fnl, whole.fnl)
    check(second)
    assert "the simulations' sums are those in" in folder.last.stdout
    # A damaged sum is made again, and gives the same.
    next((folder.path / "kept/sums").iterdir()).write_bytes(b"damaged")
    for kernels, is_stored in (("teams", False), ("batches", True)):
        again = {"reuse": "whole.h5", "maps.data": "s_1.fits", "shapes": SMALL["shapes"], "parallel.kernels": kernels}
        np.testing.assert_allclose(folder.run(again).estimate.fnl / whole.sigma, second.fnl / whole.sigma, atol=1e-4)
        assert ("sums are those in" in folder.last.stdout) == is_stored


def test_a_stored_result_constrains_new_shapes_and_is_drawn(folder):
    scan = {"name": "feature", "omega": {"from": 10, "to": 300, "count": 30}}
    folder.simulate(1, {"shapes": [{"name": "feature", "omega": 150}]}, fnl=[6000])
    folder.write("mask.fits", band_mask())
    keys = {"experiment.T.mask": "mask.fits", "maps": {"data": "s_0.fits", "simulations": 30}, "output": "first.h5"}
    first = folder.run(keys).estimate
    (folder.path / "s_0.fits").unlink()
    later = folder.run({"reuse": "first.h5", "shapes": ["equilateral", scan]}).estimate
    assert (later.fnl[0, 0], later.sigma[0]) == pytest.approx((first.fnl[0, 1], first.sigma[1]), rel=1e-6)
    (peak,) = later.peaks
    assert 0 < peak.global_sigma[0] < peak.local_sigma[0] and "look-elsewhere" in folder.last.stdout
    assert plot.main([str(folder.path / "in.h5"), "--folder", str(folder.path)]) == 0
    drawn = {path.stem.removeprefix("in_") for path in folder.path.glob("*.png")}
    assert drawn >= {"estimates", "simulations", "significance", "map", "measured_slices", "measured_volume"}
    assert "fsky" in folder.refusal({"reuse": "first.h5", "experiment.fsky": 0.5})


def test_bad_maps_are_refused_or_warned_of(folder):
    (sky,) = folder.simulate(1)
    whole = (folder.path / "s_0.fits").read_bytes()
    (folder.path / "cut.fits").write_bytes(whole[:50000])
    (folder.path / "cut.fits.gz").write_bytes(gzip.compress(whole)[:50000])
    (folder.path / "records.fits.gz").write_bytes(gzip.compress(whole[: 20 * 2880]))
    folder.write("galactic.fits", band_mask(), coord="G")
    refused = {
        "cut.fits: is cut off": {"maps.data": "cut.fits"},
        "cut.fits.gz: has no table: it is cut off": {"maps.data": "cut.fits.gz"},
        "records.fits.gz: has no table: it is cut off": {"maps.data": "records.fits.gz"},
        "in.yaml: is not a FITS file": {"maps.data": "in.yaml"},
        "no file matches": {"maps.data": "absent_*.fits"},
        "set maps.units": {"maps.data": folder.write("bare.fits", sky, column_units=None)},
        "check maps.units": {"maps.data": folder.write("milli.fits", sky, column_units="mK")},
        "not a thermodynamic": {"maps.data": folder.write("flux.fits", sky, column_units="MJy/sr")},
        "marked as bad": {"maps.data": ["s_0.fits", folder.write("holes.fits", np.where(band_mask(), sky, np.nan))]},
        "masks every pixel": {"experiment.T.mask": folder.write("empty.fits", 0 * sky)},
        "a mask lies between": {"experiment.T.mask": "s_0.fits"},
        "ecliptic coordinates": {
            "maps.data": folder.write("e.fits", sky, coord="E"),
            "experiment.T.mask": "galactic.fits",
        },
        "holds multipoles up to 191": {"maps.data": "s_0.fits", "lmax": 200},
        "holds only rounding": {"maps.data": "s_0.fits", "experiment.T.beam": 900},
        "E needs the columns Q and U": {"maps.data": "s_0.fits", "fields": "TE"},
        "would be overwritten": {"simulate": {"count": 1, "output": "galactic.fits"}},
        "has 1 amplitudes": {"simulate": {"count": 1, "fnl": [1]}},
    }
    for message, keys in refused.items():
        assert message in folder.refusal(keys)
    warned = {
        "maps.ordering": folder.write("scrambled.fits", sky, nest=True),
        "a wider beam": folder.write("smooth.fits", hp.smoothing(sky, np.radians(3))),
        "filled from their neighbours": folder.write("few.fits", np.where(np.arange(sky.size) == 9, np.nan, sky)),
    }
    for message, name in warned.items():
        folder.run({"maps.data": name})
        assert message in folder.last.stderr


@pytest.mark.skipif(not Path("/usr/share/healpy/test/data").is_dir(), reason="needs Debian's healpy-data")
def test_the_wmap_example_finds_no_signal(tmp_path):
    shutil.copy(ROOT / "inputs/wmap.yaml", tmp_path)
    subprocess.run([PROGRAM, "wmap.yaml"], cwd=tmp_path, check=True)
    estimate = read_result(tmp_path / "wmap.h5").estimate
    assert np.abs(estimate.fnl / estimate.sigma).max() < 3
    assert read_result(tmp_path / "wmap.h5").warnings == []
