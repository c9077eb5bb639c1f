import json
import os
import signal
import subprocess
import time
import warnings

import h5py
import modal_kokkos
import numpy as np
import pytest
from conftest import BUILD
from modal_kokkos import InputError, plot
from skies import MPIEXEC, NSIDE, band_mask

LMAX = 200
pytestmark = pytest.mark.filterwarnings("error::modal_kokkos.ModalWarning")


def feature(omega, **more):
    return {"name": "feature", "omega": omega, "tilt": False} | more


@pytest.fixture(scope="module")
def keys(dense_transfer):
    return {"transfer": dense_transfer, "lmax": LMAX}


@pytest.fixture(scope="module")
def scan(keys):
    return modal_kokkos.run(keys, carrier="auto", shapes=["local", feature([80, 100, 118, 140, 1000], phase=0.5)])


def plain_sigma(path, waves, lmax, kmax, r=None):
    """From the definitions, with no modes, for S = Im sum c exp(i omega K) over the items of `waves`."""
    from scipy.special import gammaln, spherical_jn

    with h5py.File(path) as file:
        k = file["k"][()]
        k = k[k <= kmax]
        ell = file["ell"][: lmax - 1]
        delta, cl = file["transfer/T"][: lmax - 1, : len(k)], file["cl/lensed/TT"][2 : lmax + 1]
        amplitude, r_star = 2 * np.pi**2 * 0.36 * file.attrs["As"], file.attrs["r_star"]
    r = np.arange(r_star - 2500, r_star + 1500, 20.0) if r is None else r
    rows = 2 / np.pi * np.gradient(k) * delta / np.sqrt(cl)[:, None]
    kernel = np.array([spherical_jn(n, np.outer(r, k)) * row for n, row in zip(ell, rows, strict=True)])
    b = 0
    for omega, c in waves.items():
        q = kernel @ np.cos(omega * k) + 1j * (kernel @ np.sin(omega * k))
        b = b + np.imag(c * ((q * r**2 * (r[1] - r[0]))[:, None] * q) @ q.T)
    l1, l2, l3 = np.meshgrid(ell, ell, ell, indexing="ij")
    total = l1 + l2 + l3
    allowed = (total % 2 == 0) & (2 * np.maximum(np.maximum(l1, l2), l3) <= total)

    def log_f(n):
        n = np.where(allowed, n, 0)
        return gammaln(n + 1) - 2 * gammaln(n / 2 + 1)

    ratio = np.exp(log_f(total - 2 * l1) + log_f(total - 2 * l2) + log_f(total - 2 * l3) - log_f(total))
    h_squared = allowed * (2 * l1 + 1) * (2 * l2 + 1) * (2 * l3 + 1) / (4 * np.pi) * ratio / (total + 1)
    return 1 / np.sqrt(np.sum(h_squared * (6 * amplitude**2 * (5 / 3) ** 3 * b) ** 2) / 6)


def test_a_carrier_gives_the_sigma_of_a_sum_with_no_modes(keys):
    low = keys | {"lmax": 60, "primordial.kmax": 0.06}
    radii = {"radial.points": np.arange(13873 - 2500, 13873 + 1500, 20.0)}
    expected = plain_sigma(keys["transfer"], {1000: np.exp(0.5j)}, 60, 0.06)
    same_radii, own_radii = (
        modal_kokkos.run(low | more, carrier=990, shapes=[feature(1000, phase=0.5)]).forecast for more in (radii, {})
    )
    assert same_radii.sigma_optimal[0] == pytest.approx(expected, rel=0.01)
    assert own_radii.sigma_optimal[0] == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("fields", ["T", "E", "TE"])
def test_carriers_agree_with_the_default_bases_where_both_serve(keys, fields):
    shapes = [feature(60), feature(75, phase=1)]
    small = keys | {"fields": fields, "lmax": 100, "shapes": shapes}
    plain = modal_kokkos.run(small, late={"modes": 165}, primordial={"modes": 1140}).forecast
    carried = modal_kokkos.run(small, carrier=70, late={"modes": 165}).forecast
    assert carried.sigma_optimal == pytest.approx(plain.sigma_optimal, rel=0.01)
    assert carried.correlation == pytest.approx(plain.correlation, abs=0.01)


def test_bands_join_into_what_single_runs_give(keys, scan):
    forecast = scan.forecast
    assert forecast.carrier.tolist() == [0, 99, 99, 99, 140, 1000] and forecast.converged.all()
    both = modal_kokkos.run(keys, carrier=130, shapes=[feature([118, 140], phase=0.5)]).forecast
    assert forecast.sigma[3:5] == pytest.approx(both.sigma, rel=0.005)
    assert forecast.correlation[3, 4] == pytest.approx(both.correlation[0, 1], abs=0.005)
    assert np.isfinite(scan.constrain(["local", feature(1000)]).sigma_marginalised).all()
    close = scan.constrain(["local", feature(990), feature(1000)])
    assert close.sigma_marginalised[2] == pytest.approx(
        close.sigma[2] / np.sqrt(1 - close.correlation[1, 2] ** 2), rel=0.02
    )
    last = modal_kokkos.run(keys, carrier="auto", shapes=[feature(1000, phase=0.5)]).forecast
    for name in ("sigma", "late_share", "lensing_bias"):
        assert getattr(forecast, name)[-1] == pytest.approx(getattr(last, name)[0], rel=1e-6)


def test_a_new_shape_finds_its_band_or_is_marked(scan):
    def damped(k1, k2, k3):
        return np.sin(1000 * (k1 + k2 + k3) + 0.5) * np.exp(-(k1 + k2 + k3) / 30)

    found = scan.constrain([{"function": damped, "tilt": False}, "local", feature(100, phase=0.5)])
    assert found.sigma == pytest.approx(scan.forecast.sigma[[5, 0, 2]], rel=0.003)
    with pytest.warns(modal_kokkos.ModalWarning, match="carrier"):
        outside = scan.constrain([feature(500)], diagnostics=False)
    assert outside.fit_correlation[0] < 0.15 and "not converged" in repr(outside)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"transfer": None}, "/ell steps from .* --every-multipole"),
        ({"carrier": 19000}, "steps of /k .* AccuracyBoost=2"),
        ({"carrier": "fast"}, "not one of none, auto"),
        ({"late.basis": "fourier"}, "cannot be used with carrier"),
        ({"carrier": "auto", "shapes": [feature([200, 400])], "slices": [["l", "l", "l"]]}, "several bands"),
    ],
)
def test_what_cannot_work_is_refused(keys, more, message):
    with pytest.raises(InputError, match=message):
        modal_kokkos.run(keys | {"carrier": 1000} | more)


def test_ranks_share_the_bands_and_resume_them(keys, scan, tmp_path):
    shapes = ["local", feature([80, 100, 118, 140, 1000], phase=0.5)]
    (tmp_path / "in.yaml").write_text(json.dumps(keys | {"carrier": "auto", "shapes": shapes}))
    command = [BUILD / "modal_kokkos", "in.yaml"]
    first = subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    while first.poll() is None and not list(tmp_path.glob("in.h5.bands/*.band")):
        time.sleep(0.002)
    first.send_signal(signal.SIGTERM)
    assert "resume from the finished bands" in first.communicate()[1]
    launcher = [os.environ.get("MODAL_MPIEXEC", "mpiexec"), "-n", "2"]
    assert "bands: resuming with" in subprocess.check_output([*launcher, *command], cwd=tmp_path, text=True)
    assert not (tmp_path / "in.h5.bands").exists()
    assert modal_kokkos.read_result(tmp_path / "in.h5").forecast.sigma == pytest.approx(scan.forecast.sigma, rel=1e-6)
    again = modal_kokkos.run(reuse=tmp_path / "in.h5", shapes=shapes[1:], experiment={"fsky": 0.25})
    assert again.forecast.sigma == pytest.approx(2 * scan.forecast.sigma[1:], rel=1e-6)


def test_an_injected_feature_is_the_highest_peak_across_bands(keys, scan, tmp_path):
    truth = 7 * scan.forecast.sigma[-1]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*adds .* to the power")
        sky, opposite = (
            modal_kokkos.run(
                keys, carrier="auto", shapes=[feature(1000, phase=0.5)], simulate={"count": 1, "fnl": [fnl], "seed": 3}
            ).skies[0]
            for fnl in (truth, -truth)
        )
    shapes = [feature([600, 800, 1000], phase=[0.5, 2.07])]
    maps = {"data": [sky, opposite], "units": "muK", "simulations": 20}
    found = modal_kokkos.run(keys, carrier="auto", shapes=shapes, maps=maps, output=tmp_path / "a.h5")
    estimate, (peak,) = found.estimate, found.estimate.peaks
    assert found.forecast.names[peak.shape[0]] == "feature(omega=1000, phase=0.5)"
    assert 3 < peak.global_sigma[0] < peak.local_sigma[0]
    assert (estimate.fnl[0, 4] - estimate.fnl[1, 4]) / 2 == pytest.approx(truth, rel=0.1)
    assert estimate.sigma == pytest.approx(found.forecast.sigma, rel=0.5)
    assert found.constrain(shapes).fnl == pytest.approx(estimate.fnl)
    for more in ({}, {"maps": maps | {"data": [-sky, -opposite]}}):
        again = modal_kokkos.run(reuse=tmp_path / "a.h5", shapes=shapes, **more)
        assert again.estimate.fnl == pytest.approx(-estimate.fnl if more else estimate.fnl, rel=1e-3)
    assert set(dict(plot.figures(found))) == {"map", "estimates", "simulations", "significance", "correlations", "scan"}


def test_a_bands_warnings_reach_the_user(keys):
    strict = {"lmax": 30, "method": "separable", "tolerance": 1e-30, "late.modes": 10}
    with pytest.warns(modal_kokkos.ModalWarning) as caught:
        modal_kokkos.run(keys | strict, carrier="auto", shapes=[feature([200, 400])])
    assert any("the band at 400 Mpc: the separable method is unstable" in str(one.message) for one in caught)


CHIRP = {"name": "chirp", "formula": "sin(w * ln(K + 0.01))", "w": 30, "tilt": False}


def test_a_drifting_shape_gives_the_sigma_of_a_sum_with_no_modes(keys):
    # Its Fourier series, from a period in which it fades beyond K = 0 and 3 kmax.
    period, sums = 0.13, np.linspace(-0.008, 0.122, 2048, endpoint=False)
    fade = np.sin(np.pi / 2 * np.clip(np.minimum((sums + 0.008) / 0.008, (0.122 - sums) / 0.032), 0, 1)) ** 2
    values = fade * np.exp(30j * np.log(sums + 0.01))
    omegas = 2 * np.pi / period * np.arange(130)
    waves = {omega: np.mean(values * np.exp(-1j * omega * sums)) for omega in omegas}
    expected = plain_sigma(keys["transfer"], waves, 40, 0.03, np.arange(4000, 22000, 65.0))
    found = modal_kokkos.run(keys | {"lmax": 40, "primordial.kmax": 0.03}, carrier="auto", shapes=[CHIRP]).forecast
    assert np.isnan(found.carrier[0]) and found.converged[0]
    assert found.sigma_optimal[0] == pytest.approx(expected, rel=0.02)


@pytest.fixture(scope="module")
def resonances(keys, tmp_path_factory):
    shapes = ["local", {"name": "resonance", "omega": [2, 24, 27, 30], "tilt": "amplitude"}, feature(300)]
    path = tmp_path_factory.mktemp("resonances") / "result.h5"
    return modal_kokkos.run(keys | {"primordial.kmax": 0.06}, bases="auto", shapes=shapes, output=path), shapes, path


def test_sums_stand_beside_single_bands_and_serve_new_shapes(keys, resonances):
    result, shapes, _ = resonances
    forecast = result.forecast
    assert np.isnan(forecast.carrier).tolist() == [False, False, True, True, True, False] and forecast.converged.all()
    assert np.linalg.eigvalsh(forecast.correlation).min() > 0
    alone = modal_kokkos.run(keys | {"primordial.kmax": 0.06}, carrier="auto", shapes=[shapes[1] | {"omega": 24}])
    assert alone.forecast.sigma_optimal[0] == pytest.approx(forecast.sigma_optimal[2], rel=0.015)

    def resonance(k1, k2, k3):
        return np.sin(27 * np.log((k1 + k2 + k3) / 0.05))

    for _ in range(2):
        again = result.constrain([{"function": resonance, "tilt": "amplitude"}, shapes[1] | {"omega": 30}])
        assert again.fisher == pytest.approx(forecast.fisher[3:5, 3:5], rel=1e-6)
    with pytest.warns(modal_kokkos.ModalWarning, match="resonance"):
        assert not result.constrain([shapes[1] | {"omega": 200}]).converged[0]


@pytest.mark.filterwarnings("ignore:.*adds .* to the power")
def test_an_injected_resonance_comes_back(resonances, tmp_path):
    result, shapes, path = resonances
    truth = 8 * result.forecast.sigma[3]
    skies = [
        modal_kokkos.run(
            reuse=path, shapes=shapes, simulate={"count": 1, "fnl": [0, 0, 0, fnl, 0, 0], "seed": 3}
        ).skies[0]
        for fnl in (truth, -truth)
    ]
    found = modal_kokkos.run(reuse=path, shapes=shapes, maps={"data": skies, "units": "muK"}, output=tmp_path / "a.h5")
    estimate, (peak,) = found.estimate, found.estimate.peaks
    assert (estimate.fnl[0, 3] - estimate.fnl[1, 3]) / 2 == pytest.approx(truth, rel=0.1)
    assert list(peak.shape) == [3, 3] and 3 < peak.global_sigma[0] < peak.local_sigma[0]
    assert found.constrain(shapes).fnl == pytest.approx(estimate.fnl)
    assert {"scan", "significance"} <= set(dict(plot.figures(found)))


def test_a_sum_in_t_and_e_agrees_with_the_default_bases_where_both_serve(keys):
    slow = {"name": "resonance", "omega": 10, "tilt": False}
    small = keys | {"fields": "TE", "lmax": 60, "lmin": 10, "primordial.kmax": 0.06, "shapes": [slow, "constant"]}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        plain = modal_kokkos.run(small, late={"modes": 165}, primordial={"modes": 4060}, radial={"refine": 2}).forecast
    summed = modal_kokkos.run(small, carrier="auto", late={"modes": 120}).forecast
    assert np.isnan(summed.carrier[0])
    assert summed.sigma_optimal == pytest.approx(plain.sigma_optimal, rel=0.03)
    assert summed.correlation == pytest.approx(plain.correlation, abs=0.03)


def test_ranks_inject_a_sum_and_measure_it_behind_a_mask(keys, folder):
    small = keys | {"lmax": 64, "lmin": 10, "primordial.kmax": 0.03, "primordial.modes": None, "late.modes": 84}
    small |= {"carrier": "auto", "shapes": [CHIRP]}
    ranks = (MPIEXEC, "-n", "2")
    truth = 3 * folder.run(small).forecast.sigma[0]
    for name, fnl in (("up", truth), ("down", -truth)):
        order = {"count": 12, "nside": NSIDE, "seed": 1, "fnl": [fnl], "output": name + "{}.fits"}
        folder.run(small | {"simulate": order}, ranks)
    masked = {"experiment.T.mask": folder.write("mask.fits", band_mask(), column_units="")}
    result = folder.run(small | masked | {"maps": {"data": ["up{}.fits", "down{}.fits"], "simulations": 40}}, ranks)
    fnl = result.estimate.fnl[:, 0]
    assert (fnl[:12] - fnl[12:]).mean() / 2 == pytest.approx(truth, rel=0.15)
    assert 0.6 < result.estimate.response[0] < 0.9
    assert result.estimate.sigma == pytest.approx(result.forecast.sigma, rel=0.35)
