import re
import sys
from pathlib import Path

import modal_kokkos
import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
sys.path.append(str(ROOT / "inputs"))
pytestmark = pytest.mark.filterwarnings("ignore::modal_kokkos.ModalWarning")


@pytest.fixture(scope="module")
def observed():
    import sample_feature

    return sample_feature.observe(lmax=500, modes=286)


def test_cobaya_recovers_the_feature(observed):
    import sample_feature

    samples = sample_feature.sample(observed, goal=0.2)
    widest = {"fnl": 300, "omega": 10, "phase": 0.7}
    for name, truth in sample_feature.TRUTH.items():
        assert abs(samples.mean(name) - truth) < 3.5 * samples.std(name) < 3.5 * widest[name]


def test_the_likelihood_is_a_gaussian_about_the_estimate(observed):
    def wave(k1, k2, k3, omega):
        return np.sin(omega * (k1 + k2 + k3))

    found = observed.constrain({"name": "feature", "omega": 50})
    best, sigma = found.fnl[0, 0] - found.lensing_bias[0], found.sigma[0]
    values = [modal_kokkos.log_likelihood(observed, wave, fnl, omega=50) for fnl in (0, best, best + sigma)]
    assert values == pytest.approx([0, (best / sigma) ** 2 / 2, (best / sigma) ** 2 / 2 - 0.5])


def test_each_cosmology_gets_its_own_gamma():
    import vary_cosmology

    fnl, sigma = vary_cosmology.estimates(steps=2, lmax=100).T
    assert 1e-5 < abs(sigma[0] / sigma[1] - 1) < 0.05
    assert np.all(np.abs(fnl - vary_cosmology.TRUE_FNL) < 3.5 * sigma)


PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if "```python" in page.read_text()]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manuals_python_runs(page, tmp_path, monkeypatch, capsys):
    """A block of text right after one of Python is what that prints, to 2%."""
    monkeypatch.chdir(tmp_path)
    names = {}
    number = re.compile(r"-?\d+\.?\d*")
    for code, shown in re.findall(r"```python\n(.*?)```(?:\s*```text\n(.*?)```)?", page.read_text(), re.DOTALL):
        exec(compile(code, page.name, "exec"), names)
        printed = capsys.readouterr().out
        if shown:
            found, expected = ([float(text) for text in number.findall(lines)] for lines in (printed, shown))
            assert found == pytest.approx(expected, rel=0.02, abs=0.11), printed


def test_cobaya_shares_parameters_and_refuses_unknown_ones(observed):
    from cobaya.log import LoggedError
    from cobaya.model import get_model

    def likelihood(shape, **more):
        return {"class": "modal_kokkos.cobaya.Bispectrum", "result": observed, "shape": shape, **more}

    def value(likelihoods, **point):
        return get_model({"likelihood": likelihoods, "params": {name: {"prior": [0, 99]} for name in point}}).loglike(
            point, return_derived=False
        )

    one = modal_kokkos.log_likelihood(observed, "feature", 30, omega=50, phase=1)
    shared = {"a": likelihood("feature"), "b": lambda fnl, phase: -fnl * phase}
    assert value(shared, fnl=30, omega=50, phase=1) == pytest.approx(one - 30)
    for shape in (
        {"formula": "sin(omega * K + phase)"},
        lambda k1, k2, k3, omega, phase=0: np.sin(omega * (k1 + k2 + k3) + phase),
    ):
        two = {"a": likelihood("feature"), "b": likelihood(shape, amplitude="other")}
        assert value(two, fnl=30, other=30, omega=50, phase=1) == pytest.approx(2 * one)
    with pytest.raises(LoggedError, match="phse"):
        value({"a": likelihood("feature")}, fnl=30, omega=50, phse=1)
