"""CAR maps, against pixell's own transforms and files."""

import healpy as hp
import modal_kokkos
import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS
from pixell import curvedsky, enmap
from skies import SMALL, Folder

BOTH = {"fields": ["T", "E"]}
BARE = {"maps.units": "muK", "maps.pixel_window": False, "maps.simulations": 0}


@pytest.fixture(scope="module")
def sky(tmp_path_factory):
    """Its multipoles, and their fNL and sigma."""
    folder = Folder(tmp_path_factory.mktemp("car"))
    teb = hp.map2alm(folder.simulate(1, BOTH | {"maps.pixel_window": False})[0], 64)
    hp.write_alm(folder.path / "alm.fits", teb)
    estimate = folder.run(BOTH | BARE | {"maps.data": "alm.fits"}).estimate
    return teb, estimate.fnl[0], estimate.sigma


def to_car(teb, degrees=1.0, variant="fejer1"):
    shape, wcs = enmap.fullsky_geometry(res=np.radians(degrees), variant=variant)
    return curvedsky.alm2map(teb, enmap.zeros((3, *shape), wcs))


def write(folder, name, values, **header):
    enmap.write_map(str(folder.path / name), values, extra=header)
    return name


@pytest.mark.parametrize(
    "degrees, variant, change, keys",
    [
        (1, "cc", lambda x: x[:, ::-1], {}),
        (2, "fejer1", lambda x: x[:, :, ::-1].astype(np.float32), {}),  # lmax is above half the rings
        (2, "cc", lambda x: x, {}),
        (1.5, "fejer1", enmap.apply_window, {"maps.pixel_window": True}),
        (1, "fejer1", lambda x: enmap.enmap([5 * x, x], x.wcs), {"maps.data": {"file": "car.fits", "index": [1]}}),
    ],
)
def test_a_full_sky_gives_the_fnl_of_its_multipoles(tmp_path, sky, degrees, variant, change, keys):
    teb, fnl, sigma = sky
    folder = Folder(tmp_path)
    data = write(folder, "car.fits", change(to_car(teb, degrees, variant)))
    found = folder.run(BOTH | BARE | {"maps.data": data} | keys).estimate
    assert np.abs((found.fnl[0] - fnl) / sigma).max() < 0.02
    assert "warning" not in folder.last.stderr


def test_a_patch_in_arrays_is_the_whole_map_masked_to_it(tmp_path, sky):
    whole = to_car(sky[0], 2)[0]
    ivar = 0 * whole
    ivar[20:60, 30:160] = 1 + np.linspace(0, 3, 130)
    keys = SMALL | {"maps.units": "muK", "maps.simulations": 20, "maps.pixel_window": False}
    results = [
        modal_kokkos.run(keys | {"maps.data": whole[part], "experiment.T.ivar": ivar[part], "output": tmp_path / name})
        for name, part in (("whole.h5", np.s_[:, :]), ("patch.h5", np.s_[64:14:-1, 25:170]))
    ]
    first, second = (result.estimate for result in results)
    assert np.abs((first.fnl - second.fnl) / first.sigma).max() < 0.02
    fsky = whole.pixsizemap()[ivar > 0].sum() / (4 * np.pi)
    assert first.response == pytest.approx(fsky, rel=0.25)
    again = modal_kokkos.run(reuse=tmp_path / "patch.h5", shapes=SMALL["shapes"], maps={"data": whole[15:65, 25:170]})
    assert again.estimate.fnl == pytest.approx(second.fnl, rel=1e-3)


def test_written_skies_are_pixells_with_the_window_and_white_noise(tmp_path, sky):
    folder = Folder(tmp_path)
    order = {"count": 1, "output": "car.fits", "car": {"resolution": 90, "declination": [-60, 21]}}
    folder.run(BOTH | {"simulate": order})
    belt = enmap.read_map(str(tmp_path / "car.fits"))
    assert np.degrees(belt.box()[:, 0]) == pytest.approx([-60, 21])
    expected = enmap.extract(enmap.apply_window(to_car(sky[0], 1.5)), belt.shape, belt.wcs)
    assert (np.std(belt - expected, axis=(1, 2)) < 3e-3 * np.std(belt, axis=(1, 2))).all()

    ivar = write(folder, "ivar.fits", enmap.samewcs(np.full(belt.shape[1:], 1e-2), belt)[:, 10:100], BUNIT="uK^-2")
    folder.run({"simulate": {"count": 1, "output": "noisy.fits"}, "experiment.T.variance": ivar})
    noise = enmap.read_map(str(tmp_path / "noisy.fits")) - belt[0, :, 10:100]
    assert [noise[:10].std(), noise[-10:].std()] == pytest.approx([10, 10], rel=0.08)


@pytest.mark.parametrize(
    "header, cause",
    [
        ({"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN"}, "projection 'TAN'"),
        ({"CTYPE1": "DEC--CAR", "CTYPE2": "RA---CAR"}, "first must be a longitude"),
        ({"CRVAL2": 20.0}, "CRVAL2"),
        ({"CROTA2": 10.0}, "rotated"),
        ({"CDELT1": -1.9}, "no even number"),
        ({"CRPIX2": 20.0}, "beyond a pole"),
        ({"CUNIT1": "Mpc"}, "degrees"),
    ],
)
def test_headers_that_make_no_rings_are_refused(tmp_path, sky, header, cause):
    folder = Folder(tmp_path)
    write(folder, "car.fits", to_car(sky[0], 2))
    with fits.open(tmp_path / "car.fits", "update") as file:
        file[0].header.update(header)
    message = folder.refusal(BARE | {"maps.data": "car.fits"})
    assert "car.fits" in message and cause in message


@pytest.mark.parametrize(
    "cards",
    [
        {"PC1_1": 2.0, "PC2_2": -2.0},
        {"CD1_1": -2.0, "CD2_2": -2.0},
        {"CDELT1": 2.0, "CDELT2": 2.0, "CROTA2": 180.0},
        {"CDELT1": -120.0, "CDELT2": 2.0, "CUNIT1": "arcmin", "CRVAL1": 2460.0},
        {"CDELT1": -2.0, "CDELT2": 2.0, "LATPOLE": -90.0},
        {"CDELT1": -2.0, "CDELT2": 2.0, "LONPOLE": 180.0, "LATPOLE": 90.0},
        {"CDELT1": -2.0, "CDELT2": 2.0, "PV1_1": 20.0, "CRPIX1": 90.5},
        {"CDELT1": -2.0, "CDELT2": 2.0, "PV1_0": 1.0, "PV1_1": 0.0, "PV1_2": 12.0, "CRVAL2": 12.0, "CRPIX2": 51.5},
    ],
)
def test_pixels_lie_where_astropy_puts_them(folder, sky, cards):
    header = fits.Header({"CTYPE1": "RA---CAR", "CTYPE2": "DEC--CAR", "CRPIX1": 90.5, "CRPIX2": 45.5, "CRVAL1": 41.0})
    header.update(cards)
    ra, dec = np.radians(WCS(header).wcs_pix2world(*np.mgrid[:90, :180][::-1], 0))
    plain = to_car(sky[0], 2)[0]
    y, x = plain.sky2pix([dec, ra])
    assert np.abs(x - np.round(x)).max() < 1e-6
    own = np.asarray(plain)[np.round(y).astype(int), np.round(x).astype(int) % 180]
    fits.writeto(folder.path / "own.fits", own, header)
    dec, ra = plain.posmap()
    mask = write(folder, "mask.fits", enmap.enmap(1.0 * ((dec > -0.3) | (ra > 1)), plain.wcs))
    found, expected = (
        folder.run(BARE | {"maps.data": data, "experiment.T.mask": mask}).estimate
        for data in ("own.fits", write(folder, "plain.fits", plain))
    )
    assert np.abs((found.fnl - expected.fnl) / expected.sigma).max() < 1e-3


@pytest.mark.parametrize(
    "cards, sign",
    [
        ({"POLCONV": "IAU"}, -1),
        ({"CTYPE3": "STOKES"}, -1),
        ({"CTYPE3": "STOKES", "POLCCONV": "COSMO"}, 1),
        (None, 1),  # an extension for each of T, U and Q
    ],
)
def test_the_planes_and_the_sign_of_u_follow_the_header(folder, sky, cards, sign):
    teb, fnl, sigma = sky
    iqu = to_car(teb, 2)
    header, values = iqu.wcs.to_header(), np.asarray(iqu) * np.reshape([1, 1, sign], (3, 1, 1))
    if cards is None:
        units = [fits.PrimaryHDU(), *(fits.ImageHDU(values["TQU".index(name)], header, name) for name in "TUQ")]
    else:
        units = [fits.PrimaryHDU(values, fits.Header({**header, **cards}))]
    fits.HDUList(units).writeto(folder.path / "car.fits")
    found = folder.run(BOTH | BARE | {"maps.data": "car.fits"}).estimate
    assert np.abs((found.fnl[0] - fnl) / sigma).max() < 0.02


def test_footprints_that_cannot_serve_are_refused(tmp_path, sky):
    folder = Folder(tmp_path)
    whole = to_car(sky[0], 2)
    keys = BARE | {"maps.data": write(folder, "car.fits", whole)}
    ones = 0 * whole[0] + 1
    for other in (to_car(sky[0], 1), to_car(sky[0], 2, "cc")):
        mask = write(folder, "other.fits", 0 * other[0] + 1)
        assert "does not match" in folder.refusal(keys | {"experiment.T.mask": mask})
    assert "does not match" in folder.refusal(keys | {"experiment.T.mask": folder.write("hp.fits", np.ones(768))})
    assert "negative" in folder.refusal(keys | {"experiment.T.ivar": write(folder, "ivar.fits", -ones)})
    small = write(folder, "small.fits", ones[40:46, 10:16])
    assert "too small for lmin" in folder.refusal(keys | {"experiment.T.mask": small})
    splits = write(folder, "splits.fits", enmap.enmap([whole] * 4, whole.wcs))
    assert "index: [0]" in folder.refusal(keys | {"maps.data": splits})
    stack = write(folder, "stack.fits", enmap.enmap([0 * ones, whole[0], ones, ones], whole.wcs))
    assert folder.run(keys | {"maps.data": {"file": stack, "column": 2}}).estimate.fnl == pytest.approx(
        folder.run(keys).estimate.fnl
    )
    assert "counts from 0" in folder.refusal(keys | {"maps.data": {"file": splits, "index": [4]}})
    assert "up to 88" in folder.refusal(keys | {"lmax": 100})
