"""Foregrounds: skies that hold them, and the ways to give them from Python."""

import astropy.units as u
import h5py
import healpy as hp
import modal_kokkos
import numpy as np
import pytest
from modal_kokkos import plot
from skies import NSIDE, ROOT, SMALL, band_mask

pytestmark = pytest.mark.filterwarnings("ignore::modal_kokkos.ModalWarning")
LMAX = SMALL["lmax"]
ELL = np.arange(LMAX + 1.0)
CURVE = 1 / (1 + ELL / 10)


def skies_with_a_product(pairs, amplitude, fields):
    """Gaussian skies plus, and then minus, the term in T that gives them the bispectrum of CURVE cubed, in muK."""
    with h5py.File(ROOT / "inputs/planck2018.h5") as file:
        tt, te, ee = (file["cl/lensed"][name][: LMAX + 1] * 2.7255e6**2 for name in ("TT", "TE", "EE"))
    np.random.seed(1)
    skies = {1: [], -1: []}
    for _ in range(pairs):
        t, e, b = hp.synalm([tt, ee, 0 * tt, te], new=True)
        of_e = te / ee.clip(1e-30) * ("E" in fields)
        weighted = hp.almxfl(t - hp.almxfl(e, of_e), CURVE * (ELL >= 2) / (tt - te * of_e).clip(1e-30))
        square = hp.map2alm(hp.alm2map(weighted, 2 * NSIDE) ** 2, LMAX)
        term = hp.almxfl(square, amplitude / 6 * CURVE * (ELL >= 2))
        for sign, own in skies.items():
            own.append(hp.alm2map([t + sign * term, e, b], NSIDE))
    return [sky if "E" in fields else sky[0] for sky in skies[1] + skies[-1]]


def odd_part(values):
    return np.subtract(*np.split(values, 2)).mean(axis=0) / 2


@pytest.mark.parametrize("fields", ["T", "TE"])
def test_a_template_behind_a_mask_leaves_no_bias(fields):
    # Filling bridges the small holes, so the response is well above fsky.
    mask = band_mask() & (np.random.default_rng(1).random(12 * NSIDE**2) > 0.2)
    amplitude = 2.0 if fields == "T" else 1.0
    keys = SMALL | {"fields": list(fields), "experiment": {field: {"mask": mask} for field in fields}}
    keys["maps"] = {"data": skies_with_a_product(24, amplitude, fields), "units": "muK", "pixel_window": False}
    template = {"name": "cib", "product": 3 * [CURVE], "amplitude": amplitude, "error": "free"}
    result = modal_kokkos.run(keys, templates=[template])
    found = result.estimate
    assert found.response[1] > 1.1 * mask.mean()
    assert odd_part(found.templates["cib"][0]) == pytest.approx(amplitude, rel=0.05)
    assert odd_part(found.fnl)[1] == pytest.approx(found.template_bias[0, 1], rel=0.07)
    # The largest bias that a template of this size could have.
    most = amplitude / result.forecast.template_sigma[0] * found.sigma
    assert abs(found.template_bias[0, 1]) > 0.2 * most[1]
    assert np.all(np.abs(odd_part(found.fnl_with_templates)) < 0.03 * most)


def test_arrays_and_callables_stand_for_files_and_formulas(tmp_path):
    def cubed(l1, l2, l3):
        return 1 / ((1 + l1 / 10) * (1 + l2 / 10) * (1 + l3 / 10))

    templates = [
        {"name": "list", "product": [CURVE, list(CURVE), np.transpose([ELL, CURVE])]},
        {"name": "block", "product": np.array(3 * [CURVE]) / 1e3 * u.mK},
        {"name": "callable", "formula": cubed},
        cubed,
    ]
    result = modal_kokkos.run(SMALL, templates=templates)
    forecast = result.forecast
    assert forecast.template_names == ["list", "block", "callable", "cubed"]
    assert forecast.template_bias == pytest.approx(np.tile(forecast.template_bias[0], (4, 1)), rel=2e-3)
    assert result.constrain("equilateral").template_bias[:, 0] == pytest.approx(forecast.template_bias[:, 1])
    figure = dict(plot.figures(result))["biases"]
    widths = [bar.get_width() for bar in figure.axes[0].containers[-1]]
    assert widths == pytest.approx(forecast.template_bias.sum(axis=0) / forecast.sigma)
    with pytest.raises(modal_kokkos.InputError, match="the template cib: .*Jy"):
        modal_kokkos.run(SMALL, templates=[{"name": "cib", "lensed": CURVE * u.Jy / u.sr}])
    with pytest.raises(modal_kokkos.InputError, match="the template cib: the formula: is inf"):
        modal_kokkos.run(SMALL, templates=[{"name": "cib", "formula": lambda l1, l2, l3: 1 / (l1 - l2)}])


def test_a_map_of_intensity_serves_t_and_e_and_the_likelihood():
    sky = skies_with_a_product(1, 0, "TE")[0]
    dust = np.where(np.random.default_rng(2).random(sky.shape[1]) < 0.002, 2e4, 0)
    keys = SMALL | {"fields": ["T", "E"], "maps.units": "muK"}
    template = {"name": "sources", "map": dust, "units": "muK"}
    result = modal_kokkos.run(keys | {"maps.data": sky + np.outer([1, 0, 0], dust)}, templates=[template])
    polarised = modal_kokkos.run(keys, templates=[template | {"map": np.outer([1, 0, 0], dust)}])
    assert result.forecast.template_bias == pytest.approx(polarised.forecast.template_bias, rel=1e-4)
    best = result.estimate.fnl_with_templates[0, 1] - result.estimate.lensing_bias_with_templates[1]
    value = modal_kokkos.log_likelihood(result, "equilateral", best)
    assert value == pytest.approx((best / result.estimate.sigma_with_templates[1]) ** 2 / 2)
    assert "sigma with templates" in repr(result)


@pytest.mark.parametrize("others", [[], ["equilateral"]], ids=["without the default band", "with it"])
def test_bands_give_the_biases_and_fits_of_one_large_basis(dense_transfer, others):
    sky = skies_with_a_product(1, 50, "T")[0]
    scan = {"name": "feature", "omega": [500, 700, 900], "tilt": "amplitude"}
    keys = {"transfer": dense_transfer, "lmax": LMAX, "primordial.kmax": 0.012, "shapes": [*others, scan]}
    keys |= {"maps": {"data": sky, "units": "muK"}}
    keys["templates"] = [
        {"name": "cib", "product": 3 * [CURVE], "amplitude": 0, "error": "free"},
        {"name": "dust", "map": sky / 2, "units": "muK"},
    ]
    result, one = modal_kokkos.run(keys, carrier="auto"), modal_kokkos.run(keys)
    assert len(set(result.forecast.carrier)) > 1
    # The data are the dust at twice its size, in every band.
    for bias in (result.forecast.template_bias, result.estimate.template_bias):
        assert 8 * bias[1] == pytest.approx(result.estimate.fnl[0], rel=1e-3)
    sigma = one.estimate.sigma
    assert result.forecast.template_bias[1] / sigma == pytest.approx(one.forecast.template_bias[1] / sigma, abs=0.05)
    assert result.estimate.sigma_with_templates == pytest.approx(one.estimate.sigma_with_templates, rel=0.03)
    assert result.estimate.fnl_with_templates / sigma == pytest.approx(one.estimate.fnl_with_templates / sigma, abs=0.3)
    again = result.constrain([*others, scan])
    assert again.fnl_with_templates == pytest.approx(result.estimate.fnl_with_templates)
