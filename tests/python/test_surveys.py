"""The response, sigma from pairs, the optimal filter, deep fields and lensing's variance."""

import h5py
import healpy as hp
import numpy as np
import pytest
from skies import MPIEXEC, NSIDE, Folder, band_mask

MICROKELVIN = 2.7255e6


def holed_mask(folder):
    return folder.write("mask.fits", band_mask() & (np.random.default_rng(1).random(12 * NSIDE**2) > 0.2))


def deep_hits(nside):
    x, _, z = hp.pix2vec(nside, np.arange(12 * nside**2))
    return 1 + 20 * np.exp(6 * (0.8 * z + 0.6 * x - 1))


@pytest.mark.parametrize("choice", ["fill", "optimal"])
def test_a_known_fnl_comes_back_for_a_listed_shape_and_a_later_one(tmp_path, choice):
    folder = Folder(tmp_path)
    shapes = ["local", {"name": "feature", "omega": 500}]
    even = {"lmin": 10, "primordial.kmax": 0.008, "primordial.modes": 120, "experiment.T.noise": 3000}
    sky = even | {"experiment.T.hits": folder.write("hits.fits", deep_hits(NSIDE))}
    sigma = folder.run(sky | {"shapes": shapes}).forecast.sigma
    for shape, sign in np.ndindex(2, 2):
        order = {"count": 16, "fnl": list((1 - 2 * sign) * sigma * np.eye(2)[shape]), "nside": NSIDE}
        folder.run(sky | {"shapes": shapes, "simulate": order | {"output": f"s{shape}{sign}_{{}}.fits"}})
    files = [f"s{shape}{sign}_{n}.fits" for shape, sign, n in np.ndindex(2, 2, 16)]
    maps = {"data": files, "simulations": 24, "filter": choice}
    masked = folder.run(sky | {"shapes": shapes[:1], "experiment.T.mask": holed_mask(folder), "maps": maps})
    whole = folder.run(even | {"shapes": shapes, "maps.data": files})
    found = masked.constrain(shapes, diagnostics=False)
    assert found.fnl[:, 0] == pytest.approx(masked.estimate.fnl[:, 0])
    assert found.response_error[0] < 0.012 * found.response[0] < 1.2 * found.response_error[1]
    assert (found.response > 0.65).all()  # fsky is 0.64

    def amplitudes(fnl):
        return np.diag(np.subtract(*fnl.reshape(2, 2, 16, 2).mean(axis=2).swapaxes(0, 1)))

    assert amplitudes(found.fnl) == pytest.approx(amplitudes(whole.estimate.fnl), rel=0.08)


def test_pairs_of_few_simulations_know_sigma_to_their_stated_error(tmp_path):
    folder = Folder(tmp_path)
    folder.simulate(1)
    pulls = []
    for seed in range(6):
        result = folder.run({"maps": {"data": "s_0.fits", "simulations": 24, "seed": seed}})
        estimate = result.estimate
        assert (estimate.sigma_error < 0.07 * estimate.sigma).all()  # their plain scatter would have 15%
        pulls.append((estimate.sigma - result.forecast.sigma * np.sqrt(1 + 3 / 24)) / estimate.sigma_error)
    assert 0.4 < np.sqrt(np.mean(np.square(pulls))) < 1.6


def dense_inverse_covariance(iqu, signal, variances, seen, nside):
    """Y^T C^-1 d as (field, lm), from the covariance of the observed pixels themselves."""
    lmax = len(signal) - 1
    ell, m = hp.Alm.getlm(lmax)
    parts = [(n, unit) for n in range(len(ell)) for unit in ((1,) if m[n] == 0 else (0.5**0.5, 1j * 0.5**0.5))]
    maps = np.zeros((2, len(parts), 3 * seen.sum()))
    for field, (row, (n, unit)) in ((field, part) for field in range(2) for part in enumerate(parts)):
        teb = np.zeros((3, len(ell)), complex)
        teb[field, n] = unit
        maps[field, row] = hp.alm2map(teb, nside)[:, seen].ravel()
    spectra = signal[[ell[n] for n, _ in parts]]
    covariance = sum(maps[a].T * spectra[:, a, b] @ maps[b] for a, b in np.ndindex(2, 2))
    weights = maps @ np.linalg.solve(covariance + np.diag(variances[:, seen].ravel()), iqu[:, seen].ravel())
    alm = np.zeros((2, len(ell)), complex)
    for row, (n, unit) in enumerate(parts):
        alm[:, n] += unit * weights[:, row]
    return alm


def test_the_optimal_filter_is_the_inverse_of_the_dense_covariance(tmp_path):
    folder, nside, lmax, levels = Folder(tmp_path), 8, 12, np.array([2e4, 200.0])
    z = hp.pix2vec(nside, np.arange(12 * nside**2))[2]
    seen, hits = np.abs(z - 0.1) > 0.25, deep_hits(nside)
    footprint = {"mask": folder.write("mask.fits", seen), "hits": folder.write("hits.fits", hits)}
    keys = {"lmax": lmax, "fields": ["T", "E"], "late.modes": 4, "shapes": [], "maps.pixel_window": False}
    keys |= {"experiment": {field: footprint | {"noise": level} for field, level in zip("TE", levels, strict=True)}}
    iqu = folder.simulate(1, keys, nside=nside)[0] / MICROKELVIN
    maps = {"maps.data": "s_0.fits", "maps.simulations": ["s_0.fits", "s_1.fits"], "maps.store": "store"}
    folder.simulate(2, keys, nside=nside)
    folder.run(keys | maps | {"maps.filter": "optimal"})

    with h5py.File(tmp_path / "in.h5") as file:
        signal, total = (
            np.array(
                [[file[f"sky/cl/{kind}/{name}"][: lmax + 1] for name in row] for row in (("TT", "TE"), ("TE", "EE"))]
            ).T
            for kind in ("lensed", "total")
        )
    signal[:2], total[:2] = np.diag([1e3 * signal[2, 0, 0], 0]), np.eye(2)
    white = (levels * np.pi / 10800 / MICROKELVIN) ** 2 / hp.nside2pixarea(nside)
    variances = np.outer(white[[0, 1, 1]], 1 / hits / np.mean(1 / hits[seen]))
    ell = hp.Alm.getlm(lmax)[0]
    weighted = dense_inverse_covariance(iqu, signal, variances, seen, nside)
    expected = (np.einsum("ngf,gn->fn", np.linalg.cholesky(total)[ell], weighted) * (ell > 1)).ravel()
    stored = [np.fromfile(path, np.complex64, offset=24) for path in (tmp_path / "store").glob("*.sky")]
    assert min(np.linalg.norm(sky - expected) for sky in stored) < 0.02 * np.linalg.norm(expected)


def test_the_optimal_filter_gains_what_is_foretold_on_any_ranks(tmp_path):
    folder = Folder(tmp_path)
    even = {"experiment.T.noise": 2e4, "lmin": 10, "primordial.modes": 120}
    keys = even | {"experiment.T.hits": folder.write("hits.fits", deep_hits(NSIDE))}
    folder.simulate(1, keys)
    keys |= {"maps.data": "s_0.fits", "maps.simulations": 32}
    filled = folder.run(keys)
    assert "maps.filter: optimal would gain" in folder.last.stdout
    optimal = folder.run(keys | {"maps.filter": "optimal"})
    assert "would gain" not in folder.last.stdout and "warning" not in folder.last.stderr
    assert optimal.estimate.sigma == pytest.approx(optimal.forecast.sigma, rel=0.1)
    assert (optimal.estimate.sigma < 0.8 * filled.estimate.sigma).all()
    evenly = folder.run(even | {"maps.data": "s_0.fits"}).forecast.sigma
    assert optimal.forecast.sigma == pytest.approx(evenly / optimal.forecast.depth_gain**0.5)
    shared = folder.run(keys | {"maps.filter": "optimal"}, (MPIEXEC, "-n", "2"))
    assert np.abs((shared.estimate.fnl - optimal.estimate.fnl) / optimal.estimate.sigma).max() < 0.01


@pytest.mark.parametrize("power", [-3, 2])
def test_the_optimal_filter_follows_a_noise_curve(tmp_path, power):
    folder, ell = Folder(tmp_path), np.arange(2, 65)
    np.savetxt(tmp_path / "noise.txt", np.c_[ell, 3 * (1 + (ell / 25) ** power)], header="l N_l[uK^2]")
    keys = {"experiment.T.noise": "noise.txt", "experiment.T.mask": folder.write("mask.fits", band_mask())}
    folder.simulate(1, keys)
    result = folder.run(keys | {"maps": {"data": "s_0.fits", "simulations": 32, "filter": "optimal"}})
    assert result.estimate.response[1] == pytest.approx(0.8, rel=0.06)
    assert result.estimate.sigma == pytest.approx(result.forecast.sigma, rel=0.12)


def test_lensing_widens_the_local_error_as_a_plain_sum_says_and_delensing_undoes_it(tmp_path):
    folder = Folder(tmp_path)
    keys = {"lmax": 2000, "late.modes": 84, "shapes": ["local"]}
    lensed, half, clean = (folder.run(keys | {"experiment.delensing": share}).forecast for share in (0, 0.5, 1))
    # The sum over all pairs of multipoles gives 1.06 for noise-free T.
    assert lensed.sigma_lensed / lensed.sigma == pytest.approx(1.06, abs=0.005)
    assert half.lensing_bias == pytest.approx(lensed.lensing_bias / 2, rel=0.05)
    assert clean.sigma_lensed == pytest.approx(folder.run(keys | {"spectra": "unlensed"}).forecast.sigma)
    assert "delensing" in folder.refusal({"experiment.delensing": 1.5})


def test_each_band_of_a_scan_has_its_response(tmp_path):
    folder = Folder(tmp_path)
    folder.simulate(1)
    keys = {"carrier": "auto", "shapes": ["local", {"name": "feature", "omega": [100, 200]}]}
    result = folder.run(
        keys | {"experiment.T.mask": holed_mask(folder), "maps": {"data": "s_0.fits", "simulations": 20}}
    )
    assert len(set(result.forecast.carrier)) == 3
    single = folder.run({"experiment.T.mask": "mask.fits", "maps": {"data": "s_0.fits", "simulations": 20}})
    assert result.estimate.response[0] == pytest.approx(single.estimate.response[0], rel=0.03)
    assert result.estimate.response == pytest.approx(0.78, abs=0.06)  # fsky is 0.64
    assert result.constrain(keys["shapes"]).response == pytest.approx(result.estimate.response)
