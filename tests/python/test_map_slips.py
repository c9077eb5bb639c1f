"""Maps, masks and beams as people have them: the figures of the plain input, or a message that names the cause."""

import gzip
import os
import warnings

import h5py
import healpy as hp
import modal_kokkos
import numpy as np
import pytest
from astropy import units
from astropy.io import fits
from skies import NSIDE, ROOT, SMALL, band_mask

PIXELS = 12 * NSIDE**2
X = hp.pix2vec(NSIDE, np.arange(PIXELS))[0]
T = {"lmax": 128, "maps.simulations": 4}
TE = T | {"fields": "TE"}


def run(keys):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", modal_kokkos.ModalWarning)
        return modal_kokkos.run(keys if "reuse" in keys else SMALL | keys)


@pytest.fixture(scope="module")
def iqu():
    return run(TE | {"simulate": {"count": 1, "nside": NSIDE}}).skies[0]


def assert_same(found, expected, share=1e-3):
    np.testing.assert_allclose(found.forecast.sigma, expected.forecast.sigma, rtol=share)
    if expected.estimate:
        assert np.abs((found.estimate.fnl - expected.estimate.fnl) / expected.forecast.sigma).max() < share


def doubts(result):
    return " ".join(text for text in result.warnings if "simulations give" not in text and "Fisher limit" not in text)


def table(folder, name, columns, kind=fits.BinTableHDU, unit=""):
    form = "E15.7" if kind is fits.TableHDU else "D"
    kind.from_columns([fits.Column(n, form, unit, array=v) for n, v in columns.items()]).writeto(folder.path / name)
    return name


@pytest.mark.parametrize("fields", ["E", "TE"])
@pytest.mark.parametrize("is_masked", [False, True])
def test_the_sign_of_u_is_told_from_the_data(folder, iqu, fields, is_masked):
    keys = T | {"fields": fields}
    keys |= {f"experiment.{f}.mask": folder.write("mask.fits", band_mask()) for f in fields if is_masked}
    expected = folder.run(keys | {"maps.data": folder.write("cosmo.fits", iqu)})
    assert "cosmo.fits" not in doubts(expected)
    keys["maps.data"] = folder.write("iau.fits", iqu * [[1], [1], [-1]])
    assert "maps.polarisation" in folder.refusal(keys)
    assert_same(folder.run(keys | {"maps.polarisation": "IAU"}), expected)
    assert "other sign of U" in doubts(folder.run(keys | {"maps.polarisation": "COSMO"}))


def test_gaps_of_the_data_become_the_mask(folder, iqu):
    masks = {f"experiment.{field}.mask": folder.write("mask.fits", band_mask()) for field in "TE"}
    expected = folder.run(TE | masks | {"maps.data": folder.write("whole.fits", iqu)})
    for gap, header in ((hp.UNSEEN, []), (-999, [("BAD_DATA", -999)]), (0, [])):
        found = folder.run(
            TE | {"maps.data": folder.write("a.fits", np.where(band_mask(), iqu, gap), extra_header=header)}
        )
        assert_same(found, expected)
        assert ("experiment.T.mask" in doubts(found)) == (gap == 0)
    assert "exactly 0" not in doubts(
        folder.run(T | {"maps.data": folder.write("coarse.fits", np.round(iqu[0] / 8) * 8)})
    )


@pytest.mark.parametrize("mask", [{}, {"experiment.T.mask": "mask.fits"}])
def test_a_mistaken_pixel_window_is_named(folder, mask):
    folder.write("mask.fits", band_mask())
    for has_window in (False, True):
        folder.simulate(1, T | {"maps.pixel_window": has_window})
        for said in (False, True):
            found = folder.run(T | mask | {"maps.data": "s_0.fits", "maps.pixel_window": said})
            assert (f"pixel_window to {str(has_window).lower()}" in doubts(found)) == (said != has_window)


@pytest.mark.parametrize("height", [500, 1e5])
def test_an_unmasked_galaxy_is_named(folder, iqu, height):
    z = hp.pix2vec(NSIDE, np.arange(PIXELS))[2]
    keys = T | {"maps.data": folder.write("a.fits", iqu[0] + height * np.exp(-((z / 0.04) ** 2)) * (1.5 + X))}
    assert "Galaxy" in folder.attempt(keys).stderr
    assert "Galaxy" not in folder.attempt(keys | {"experiment.T.mask": folder.write("m.fits", band_mask())}).stderr


def test_each_field_takes_its_own_columns(folder, iqu):
    def forecast(key, values, **options):
        entry = {"file": folder.write("a.fits", values, **{"column_units": "uK^2"} | options)}
        return folder.run({"fields": "E", f"experiment.E.{key}": entry})

    expected = forecast("variance", np.full(PIXELS, 0.04))
    assert_same(forecast("variance", np.outer([1, 0, 0, 0.03, 0, 0.05], np.ones(PIXELS))), expected)
    assert_same(forecast("variance", np.full(PIXELS, 25), column_units="uK^-2"), expected)
    assert_same(forecast("mask", [X > -2, band_mask(), X > 0]), forecast("mask", band_mask() & (X > 0)))
    assert "column: ..." in doubts(forecast("mask", [X > 0, X > -0.5], column_names=["GAL050", "GAL075"]))
    mixed = {"file": folder.write("b.fits", iqu[::-1], column_names=list("ABC")), "column": ["C", "B", 1]}
    assert_same(folder.run(TE | {"maps.data": mixed}), folder.run(TE | {"maps.data": folder.write("c.fits", iqu)}))
    assert "which column is T" in folder.refusal(T | {"maps.data": "b.fits"})


def test_an_inverse_variance_is_told_from_the_data(folder):
    variance = 3000 * np.exp(2 * X)
    keys = T | {"experiment.T.variance": folder.write("v.fits", variance, column_units="uK^2")}
    folder.simulate(1, keys)
    assert "s_0.fits" not in doubts(folder.run(keys | {"maps.data": "s_0.fits"}))
    folder.write("v.fits", 3000**2 / variance, column_units="uK^2")
    assert "an inverse variance" in doubts(folder.run(keys | {"maps.data": "s_0.fits"}))


def test_masks_in_any_form(folder, iqu):
    keys = T | {"maps.data": folder.write("sky.fits", iqu[0], coord="C")}

    def masked(mask, **more):
        return folder.run(keys | {"experiment.T.mask": mask} | more)

    expected = masked(folder.write("both.fits", band_mask() & (X < 0.8)))
    assert_same(masked([folder.write("a.fits", band_mask()), folder.write("b.fits", X < 0.8)]), expected)
    x, _, z = hp.pix2vec(208, np.arange(12 * 208**2))
    assert_same(masked(folder.write("c.fits", (np.abs(z - 0.05 * x) > 0.2) & (x < 0.8))), expected, 0.3)
    bare = folder.write("d.fits", band_mask() & (X < 0.8), extra_header=[("ORDERING", "")])
    assert "experiment.T.mask: {file: ..., ordering" in folder.refusal(keys | {"experiment.T.mask": bare})
    assert_same(masked({"file": bare, "ordering": "ring"}), expected)
    assert "smoother in the other order" in doubts(masked(folder.write("e.fits", X < 0.8, nest=True)))
    old = folder.write("f.fits", band_mask(), extra_header=[("COORD", "G")])
    assert "galactic" in folder.refusal(keys | {"experiment.T.mask": old})


def test_a_masked_map_whose_nside_is_no_power_of_two(folder, iqu):
    multipoles, found = hp.map2alm(iqu[0], 64), []
    for nside in (96, 128):
        mask = hp.pix2vec(nside, np.arange(12 * nside**2))[2] < 2 / 3
        files = {"maps.data": folder.write("a.fits", hp.alm2map(multipoles, nside))}
        found.append(folder.run(files | {"experiment.T.mask": folder.write("m.fits", mask), "maps.simulations": 0}))
    assert_same(*found, 0.05)


def test_simulations_keep_their_own_units(folder):
    skies = folder.simulate(4)
    keys = {"maps.simulations": "s_[1-3].fits"}
    expected = folder.run(keys | {"maps.data": "s_0.fits"})
    bare = {"maps.data": folder.write("a.fits", skies[0] * 1e-6, column_units=None), "maps.units": "K"}
    assert_same(folder.run(keys | bare), expected)


def test_names_of_files(folder):
    (folder.path / "run[1]").mkdir()
    folder.run({"simulate": {"count": 2, "output": "run[1]/s_{}.fits.gz"}})
    assert gzip.decompress((folder.path / "run[1]/s_1.fits.gz").read_bytes()).startswith(b"SIMPLE")
    assert len(folder.run({"maps.data": "run[1]/s_*.fits.gz"}).estimate.files) == 2


def test_curves_in_fits_tables(folder):
    gaussian = {"fields": "TE", "experiment": {"T": {"beam": 200, "noise": 900}, "E": {"beam": 200, "noise": 3}}}
    expected = folder.run(gaussian)
    with h5py.File(ROOT / "inputs/planck2018.h5") as file:
        tt, ee, te = (file[f"cl/lensed/{name}"][:201] * 2.7255**2 for name in ("TT", "EE", "TE"))
    hp.write_cl(folder.path / "kelvin.fits", [tt, ee, 0 * tt, te])
    columns = {"TEMPERATURE": 1e12 * tt, "GRADIENT": 1e12 * ee, "CURL": 0 * tt, "G-T": 1e12 * te}
    for spectra in ("kelvin.fits", table(folder, "ascii.fits", columns, fits.TableHDU, "uK^2")):
        assert_same(folder.run(gaussian | {"spectra": spectra}), expected)
    assert "ascii.fits" in folder.refusal({"maps.data": "ascii.fits"})
    # As Planck's maps have their beams.
    beam = hp.gauss_beam(np.radians(200 / 60), 200)
    beams = fits.getdata(folder.path / table(folder, "b.fits", {"INT_BEAM": beam, "POL_BEAM": beam}))
    fits.append(folder.path / folder.write("map.fits", X), beams)
    for own in gaussian["experiment"].values():
        own["beam"] = "map.fits"
    assert_same(folder.run(gaussian), expected)


def test_numbers_in_other_units_are_named(folder):
    assert "radians" in doubts(folder.run({"experiment.T": {"beam": np.radians(1), "noise": 30}}))
    assert "K arcmin" in doubts(folder.run({"experiment.T.noise": 30e-6}))


@pytest.mark.parametrize("variable", ["OMP_THREAD_LIMIT=1", "OMP_DYNAMIC=true", "OMP_MAX_ACTIVE_LEVELS=0"])
@pytest.mark.parametrize("threads", ["OMP_NUM_THREADS", "KOKKOS_NUM_THREADS"])
def test_openmp_may_hold_back_threads(folder, variable, threads):
    assert_same(folder.run({}, ["env", variable, f"{threads}={os.cpu_count() + 1}"]), folder.run({}))


def test_arrays_in_any_form(iqu):
    keys = T | {"maps.units": "muK", "maps.data": iqu[0], "experiment.T.mask": band_mask()}
    expected = run(keys)
    data, mask = (hp.reorder(values, r2n=True) for values in (iqu[0], band_mask() * 1.0))
    nested = keys | {"maps.data": data, "maps.ordering": "nested"}
    assert_same(run(nested | {"experiment.T.mask": mask}), expected)
    assert_same(found := run(nested), expected)
    assert "unlike the data" in doubts(found)
    assert_same(run(keys | {"maps.data": np.ma.array(iqu[0], mask=~band_mask()), "experiment.T.mask": None}), expected)
    assert_same(run(keys | {"maps.data": iqu[0] / 1000 * units.mK, "maps.units": None}), expected)
    assert "three skies" in doubts(run(keys | {"maps.data": np.array([iqu[0]] * 3)}))
    assert len(run(keys | {"maps.data": [iqu[0]] * 3}).estimate.files) == 3


def test_the_parts_of_a_sky_in_lists(iqu):
    keys = {"lmax": 64, "maps.units": "muK", "maps.pixel_window": False}
    for fields, forms in {"TE": [list(iqu), list(hp.map2alm(iqu, 96))], "E": [iqu[1:], tuple(iqu[1:])]}.items():
        expected = run(keys | {"fields": fields, "maps.data": iqu})
        for form in forms:
            assert_same(run(keys | {"fields": fields, "maps.data": form}), expected, 0.03)


def test_quantities_and_lists_of_numbers():
    plain = {"experiment.T": {"beam": 60, "noise": 3000}, "shapes": {"name": "feature", "omega": 50}}
    given = {"beam": 1 * units.deg, "noise": 3 * units.mK * units.arcmin}
    assert_same(run({"experiment.T": given, "shapes": {"name": "feature", "omega": 0.05 * units.Gpc}}), run(plain))
    level = np.radians(50) ** 2
    for curve in ([level] * 65, np.full(65, level / 1e6) * units.mK**2):
        assert_same(run(plain | {"experiment.T": {"beam": 60, "noise": curve}}), run(plain))
    with pytest.raises(modal_kokkos.InputError, match="takes arcmin"):
        run({"experiment.T.beam": 1 * units.K})


def test_a_result_keeps_its_arrays_and_opens_beside_h5py(tmp_path, iqu):
    path = tmp_path / "first.h5"
    footprint = {"experiment.T": {"mask": band_mask(), "variance": (2 + X) * units.uK**2}}
    first = run(T | footprint | {"maps.units": "muK", "maps.data": iqu[0], "output": path})
    assert_same(run({"reuse": path, "maps.data": iqu[0], "shapes": SMALL["shapes"]}), first)
    with h5py.File(path):
        assert_same(modal_kokkos.read_result(path), first)
    text = repr(run({"reuse": path}))
    assert f"{first.estimate.fnl[0, 0]:.4g}" in text and "chi^2" in text
