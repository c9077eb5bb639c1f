"""Shapes that the default bases serve poorly, against sums over triples that use no modes."""

import pytest
from skies import MPIEXEC, Folder

PLANCK = {"lmax": 2000, "primordial.kmax": 0.2, "experiment.T": {"noise": 40, "beam": 5}, "late.modes": 601}


def test_more_modes_mend_a_folded_shape_and_too_few_are_marked(tmp_path):
    folder = Folder(tmp_path)
    keys = PLANCK | {"shapes": [{"name": "folded", "width": 0.02, "tilt": False}, "orthogonal"]}
    few = folder.run(keys | {"primordial.modes": 286}).forecast
    assert few.sigma_optimal[0] > 1.02 * 211.1
    assert few.doubt[0] > 0.02 > few.doubt[1] and list(few.converged) == [False, True]
    assert "in doubt" in folder.last.stderr
    many = folder.run(keys | {"primordial.modes": 2001}).forecast
    assert many.sigma_optimal[0] == pytest.approx(211.1, rel=0.01)
    assert many.converged.all() and "warning" not in folder.last.stderr


def test_automatic_bases_converge_and_their_keys_repeat_the_run(tmp_path):
    folder = Folder(tmp_path)
    keys = PLANCK | {"late.modes": 120, "primordial.modes": 120, "bases": "auto"}
    keys |= {"shapes": [{"name": "collider", "mu": 3, "tilt": False}]}
    result = folder.run(keys, (MPIEXEC, "-n", "2"))
    assert "bases: chose" in folder.last.stdout and "warning" not in folder.last.stderr
    assert result.forecast.sigma_optimal[0] == pytest.approx(87.0, rel=0.025)
    assert "bases: given" in result.attributes["input"]
    chosen = folder.last.stdout.split("bases: chose")[1].splitlines()[0].split()
    again = folder.run(keys | {"bases": "given"} | dict(entry.split("=") for entry in chosen))
    assert again.forecast.sigma == pytest.approx(result.forecast.sigma, rel=2e-3)


def test_automatic_bases_take_a_carrier_for_a_fast_feature(tmp_path):
    folder = Folder(tmp_path)
    result = folder.run(
        {"bases": "auto", "late.modes": None, "primordial.modes": None, "shapes": [{"name": "feature", "omega": 150}]}
    )
    assert "chose carrier=auto" in folder.last.stdout and result.forecast.converged.all()


def test_adapted_late_functions_capture_what_polynomials_miss(tmp_path):
    folder = Folder(tmp_path)
    keys = {"lmax": 2500, "late.modes": 220, "shapes": ["equilateral"]}
    plain, adapted = (folder.run(keys | {"late.basis": name}).forecast for name in ("legendre", "adapted"))
    assert plain.late_share[0] < 0.9 and adapted.late_share[0] > 0.97
    assert adapted.sigma_optimal == pytest.approx(plain.sigma_optimal, rel=0.015)


@pytest.mark.parametrize(
    "keys, cause",
    [
        ({"shapes": [{"name": "direction", "L": 3}]}, "direction: L is 3"),
        ({"shapes": [{"name": "folded", "width": 0}]}, "folded: width is 0"),
        ({"shapes": [{"name": "quasi_single_field", "nu": 2}]}, "nu is 2"),
        ({"shapes": [], "bases": "auto"}, "needs shapes"),
    ],
)
def test_what_cannot_be_meant_is_refused(tmp_path, keys, cause):
    assert cause in Folder(tmp_path).refusal(keys)


def test_bands_keep_what_was_chosen_for_the_slow_shapes(tmp_path):
    folder = Folder(tmp_path)
    collider = {"name": "collider", "mu": 3}
    keys = {"lmax": 300, "primordial.modes": None, "late.modes": 10, "bases": "auto"}
    alone = folder.run(keys | {"shapes": [collider]}).forecast
    mixed = folder.run(keys | {"shapes": [collider, {"name": "feature", "omega": 150}]}, (MPIEXEC, "-n", "2")).forecast
    chosen = dict(entry.split("=") for entry in folder.last.stdout.split("bases: chose")[1].splitlines()[0].split())
    assert chosen["carrier"] == "auto" and 10 <= int(chosen["default_band.late_modes"]) < 601
    assert mixed.sigma_optimal[0] == pytest.approx(alone.sigma_optimal[0], rel=2e-3) and mixed.converged[0]
