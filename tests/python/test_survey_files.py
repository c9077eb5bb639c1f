"""A survey's files and arrays that hold something else than their key says, on CAR and on HEALPix pixels."""

import gzip
import itertools
import re
import warnings

import healpy as hp
import modal_kokkos
import numpy as np
import pytest
from pixell import curvedsky, enmap
from skies import NSIDE, SMALL

BARE = {"maps.units": "muK", "maps.pixel_window": False, "maps.simulations": 0}
NOISE = 6000  # muK arcmin


def run(keys):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", modal_kokkos.ModalWarning)
        return modal_kokkos.run(SMALL | (BARE if "maps.data" in keys else {}) | keys)


def said(keys):
    try:
        return " ".join(run(keys).warnings)
    except modal_kokkos.InputError as error:
        return str(error)


def assert_same(keys, plain_keys):
    found, expected = run(keys), run(plain_keys)
    np.testing.assert_allclose(found.forecast.sigma, expected.forecast.sigma, rtol=1e-3)
    if expected.estimate:
        assert np.abs((found.estimate.fnl - expected.estimate.fnl) / expected.forecast.sigma).max() < 1e-3


@pytest.fixture(scope="module")
def teb():
    skies = run({"fields": "TE", "maps.pixel_window": False, "simulate": {"count": 1, "nside": NSIDE}}).skies
    return hp.map2alm(skies[0], 64)


class Survey:
    """One sky, and the inverse variance of even noise."""

    def __init__(self, is_car, teb, path):
        self.is_car, self.path, self.numbers = is_car, path, itertools.count()
        self.random = np.random.default_rng(3)
        if is_car:
            shape, self.wcs = enmap.fullsky_geometry(res=np.radians(1.5), variant="fejer1")
            self.iqu = curvedsky.alm2map(teb, enmap.zeros((3, *shape), self.wcs))
            self.z, area = np.sin(self.iqu.posmap()[0]), self.iqu.pixsizemap()
        else:
            self.iqu = hp.alm2map(teb, NSIDE)
            self.z = hp.pix2vec(NSIDE, np.arange(12 * NSIDE**2))[2]
            area = np.full_like(self.z, hp.nside2pixarea(NSIDE))
        self.ivar = area * (10800 / np.pi / NOISE) ** 2

    def file(self, values, unit="", name="map"):
        path = str(self.path / f"{name}_{next(self.numbers)}.fits")
        if self.is_car:
            enmap.write_map(path, enmap.enmap(values, self.wcs, float), extra={"BUNIT": unit})
        else:
            hp.write_map(path, values, dtype=float, column_units=unit)
        return path

    def noise(self, ivar):
        return self.random.normal(size=ivar.shape) / np.sqrt(ivar)


@pytest.fixture(params=["car", "healpix"])
def survey(request, teb, tmp_path):
    return Survey(request.param == "car", teb, tmp_path)


def test_an_rms_is_told_by_its_unit_or_by_the_data(survey):
    ivar = survey.ivar * np.exp(-4 * survey.z) / 30
    assert "units: muK for an rms" in said({"experiment.T.variance": survey.file(ivar**-0.5, "uK")})
    rms = {"file": survey.file(ivar**-0.5)}
    plain = {
        "experiment.T.ivar": survey.file(ivar, "uK^-2"),
        "maps.data": survey.file(survey.iqu[0] + survey.noise(ivar)),
    }
    plain["experiment.T.mask"] = survey.file(np.abs(survey.z) < 0.85)
    assert_same(plain | {"experiment.T.ivar": None, "experiment.T.variance": rms | {"units": "muK"}}, plain)
    level = {"experiment.T.ivar": None, "experiment.T.noise": 14 * NOISE}
    assert "if that is an rms" in said(plain | level | {"experiment.T.variance": rms["file"]})
    assert not re.search("an rms|Galaxy", said(plain))


def test_a_name_inverts_a_variance_only_by_a_whole_word(survey):
    plain = {"experiment.T.ivar": survey.file(survey.ivar, "uK^-2"), "maps.units": "muK"}
    assert_same({"experiment.T.variance": survey.file(1 / survey.ivar, name="unweighted"), "maps.units": "muK"}, plain)


def test_splits_are_not_taken_for_stokes_parameters(survey):
    def warning(factors):
        return said({"experiment.T.ivar": survey.file([factor * survey.ivar for factor in factors], "uK^-2")})

    assert "splits" in warning([0.34, 0.33, 0.33])
    assert "splits" not in warning([1, 0.5, 0.5])


def test_one_plane_for_t_and_e_draws_a_warning(survey):
    keys = {"fields": "TE"} | dict.fromkeys(
        ["experiment.T.ivar", "experiment.E.ivar"], survey.file(survey.ivar, "uK^-2")
    )
    assert "sqrt(2)" in said(keys)
    assert "sqrt(2)" not in said(keys | {"experiment.E.noise": NOISE})


def test_a_map_that_has_its_masks_taper_draws_a_warning(survey):
    taper = np.clip(3 * np.abs(survey.z) - 0.3, 0, 1)
    keys = {"experiment.T.mask": survey.file(taper)}
    assert "taper already" in said(keys | {"maps.data": survey.file(survey.iqu[0] * taper)})
    assert "taper" not in said(keys | {"maps.data": survey.file(survey.iqu[0])})


@pytest.mark.parametrize("kind", ["fill", "optimal"])
def test_shallow_pixels_do_not_raise_sigma(survey, kind):
    few = survey.random.random(survey.ivar.shape) < 0.002
    data = survey.file(survey.iqu[0] + survey.noise(survey.ivar * np.where(few, 1e-4, 1)))
    keys = {"maps.data": data, "maps.filter": kind, "maps.simulations": 8}
    with_them, without = (
        run(keys | {"experiment.T.ivar": survey.file(survey.ivar * np.where(few, depth, 1), "uK^-2")}).estimate.sigma
        for depth in (1e-4, 0)
    )
    assert (with_them < 1.05 * without).all()


def test_simulations_of_the_noise_alone_are_named(survey):
    keys = {"experiment.T.noise": NOISE, "maps.data": survey.file(survey.iqu[0] + survey.noise(survey.ivar))}
    assert "noise alone" in said(
        keys | {"maps.simulations": [survey.file(survey.noise(survey.ivar)) for _ in range(3)]}
    )


def test_a_masked_array_keeps_its_mask(survey):
    t, seen = survey.iqu[0], np.abs(survey.z) > 0.3
    assert_same({"maps.data": np.ma.array(t, mask=~seen)}, {"maps.data": t, "experiment.T.mask": seen})


def test_three_skies_in_an_array_are_not_taken_for_one_in_silence(survey):
    three = survey.iqu.copy()
    three[1:] = three[0]
    assert "scatter alike" in said({"maps.data": three})
    assert "scatter alike" not in said({"maps.data": survey.iqu})


def test_a_column_chooses_among_tables_of_multipoles(teb, tmp_path):
    whole, eb = str(tmp_path / "teb.fits"), str(tmp_path / "eb.fits")
    hp.write_alm(whole, teb)
    hp.write_alm(eb, teb[1:])
    assert_same({"fields": "E", "maps.data": {"file": eb, "column": 1}}, {"fields": "E", "maps.data": whole})
    assert "column: 1" in said({"fields": "E", "maps.data": eb})
    assert "no table '4'" in said({"maps.data": {"file": whole, "column": 4}})
    packed = tmp_path / "run.Zeta.fits.gz"
    packed.write_bytes(gzip.compress((tmp_path / "teb.fits").read_bytes()))
    assert_same({"maps.data": packed}, {"maps.data": whole})


def test_an_optimal_filter_without_a_footprint_draws_a_warning(teb):
    assert "maps.filter: optimal has no effect" in said({"maps.data": teb[0], "maps.filter": "optimal"})


def test_car_skies_hold_the_same_fnl_with_and_without_their_window():
    keys = {"shapes": "equilateral", "lmin": 32, "experiment.T.noise": 40000}
    fnl, found = 5 * run(keys).forecast.sigma[0], []
    for has_window in (True, False):
        keys["maps.pixel_window"] = has_window
        orders = ({"count": 10, "fnl": [sign * fnl], "car": {"resolution": 120}} for sign in (1, -1))
        up, down = (run(keys | {"maps.data": run(keys | {"simulate": order}).skies}).estimate.fnl for order in orders)
        found.append(np.mean(up - down))
    assert found[0] == pytest.approx(found[1], rel=0.1)
