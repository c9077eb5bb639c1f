import json
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import modal_kokkos
import numpy as np
import pytest
from conftest import BUILD
from modal_kokkos import InputError, ModalWarning

# The sampled method would refine for the listed shapes.
SMALL = {"lmax": 200, "late.modes": 84, "primordial.modes": 120, "method": "separable"}
pytestmark = pytest.mark.filterwarnings("ignore::modal_kokkos.ModalWarning")


def equilateral(k1, k2, k3):
    return (k1 + k2 - k3) * (k1 - k2 + k3) * (k2 + k3 - k1) / (k1 * k2 * k3)


def wave(k1, k2, k3, omega):
    return np.sin(omega * (k1 + k2 + k3))


def sigma_of(result, shape="local"):
    return result.constrain([shape], diagnostics=False).sigma[0]


def python(code, launcher=(), **environment):
    command = [*launcher, sys.executable, "-c", f"import modal_kokkos\nSMALL = {SMALL}\n{code}"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, env=os.environ | environment)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def result():
    return modal_kokkos.run(SMALL, shapes=["local", equilateral])


def test_arrays_give_what_the_program_gets_from_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ell = np.arange(201.0)
    tables = {
        "experiment.T.noise": np.transpose([ell, 0.05 * np.exp((ell / 100) ** 2)]),
        "experiment.T.beam": np.transpose([ell, np.exp(-((ell / 300) ** 2))]),
        "late.basis": np.transpose([ell, *(np.cos(n * ell / 70) for n in range(4))]),
        "late.modes": np.array([[0, 0, 0], [0, 1, 2], [1, 1, 3], [0, 0, 1]]),
    }
    arrays = tables | {
        "experiment.T.beam": tables["experiment.T.beam"][:, 1],
        "late.modes": tables["late.modes"].tolist(),
    }
    found = modal_kokkos.run(SMALL | arrays, shapes=[equilateral])
    assert not list(tmp_path.iterdir())
    for key, table in tables.items():
        np.savetxt(key, table)
    Path("in.yaml").write_text(json.dumps(SMALL | {key: key for key in tables} | {"shapes": "equilateral"}))
    subprocess.run([BUILD / "modal_kokkos", "in.yaml"], check=True, capture_output=True)
    expected = modal_kokkos.read_result("in.h5")
    np.testing.assert_allclose(found.gamma_prime, expected.gamma_prime, rtol=1e-9)
    assert found.forecast.sigma == pytest.approx(expected.forecast.sigma, rel=1e-6)
    again = modal_kokkos.run(tmp_path / "in.yaml", output="mine.h5")
    assert again.forecast.sigma == modal_kokkos.read_result("mine.h5").forecast.sigma == expected.forecast.sigma


def test_cambs_results_stand_for_the_transfer_file(result):
    import camb
    from modal_kokkos.export import PLANCK_2018

    # The bispectrum goes as As^2 and its variance as As^3.
    parameters = camb.set_params(**PLANCK_2018 | {"As": 8.4e-9}, lmax=1300, lens_potential_accuracy=1)
    for cosmology in (camb.get_results(parameters), camb.get_background(parameters)):
        louder = modal_kokkos.run(SMALL, transfer=cosmology)
        assert sigma_of(louder) == pytest.approx(sigma_of(result) / 2, rel=0.01)
    with pytest.raises(InputError, match="omk"):
        modal_kokkos.run(transfer=camb.set_params(H0=70, omk=0.1))


@pytest.mark.sanitized
def test_constrain_repeats_the_run_and_calls_with_whole_arrays(result):
    sizes = []

    def counted(k1, k2, k3):
        sizes.append(len(k1))
        values = equilateral(k1, k2, k3)
        k1[:] = np.nan
        return values

    found = result.constrain(["local", counted])
    assert len(sizes) <= 6 and max(sizes) > 1000 and found.fnl is None
    for name in ("sigma", "sigma_optimal", "lensing_bias", "fisher"):
        np.testing.assert_allclose(getattr(found, name), getattr(result.forecast, name), rtol=1e-9)
    quick = result.constrain(["equilateral", lambda *k: 1, "constant"], diagnostics=False)
    assert quick.sigma[0] == pytest.approx(found.sigma[1]) and quick.sigma[1] == pytest.approx(quick.sigma[2])
    assert np.isnan(quick.lensing_bias).all()
    scan = result.constrain([{"function": wave, "omega": np.array([5, 9])}, {"name": "feature", "omega": [5, 9]}])
    assert scan.names[1] == "wave(omega=9)" and scan.sigma[:2] == pytest.approx(scan.sigma[2:])


def test_a_function_that_reduces_over_all_triangles_is_refused(result):
    assert result.constrain(lambda *k: np.min(k, axis=0) / np.max(k, axis=0)).sigma > 0
    with pytest.raises(modal_kokkos.InputError, match="other triangles"):
        result.constrain(lambda *k: np.min(k, axis=0) / np.max(k))


def test_a_whole_number_stays_one(result):
    def series(k1, k2, k3, terms, scale):
        assert isinstance(scale, float)
        return scale * sum(k1 / k1 for _ in range(terms))

    sigma = result.constrain({"function": series, "terms": [1, 2], "scale": 1.0}).sigma
    assert sigma[0] == pytest.approx(2 * sigma[1])


def test_the_amplitude_can_take_the_tilt_alone(result):
    def tilted(k1, k2, k3):
        return wave(k1, k2, k3, 9) * (k1 * k2 * k3 / 0.05**3) ** (2 * (0.9649 - 1) / 3)

    by_hand = sigma_of(result, {"function": tilted, "tilt": False})
    assert sigma_of(result, {"name": "feature", "omega": 9, "tilt": "amplitude"}) == pytest.approx(by_hand)


@pytest.mark.sanitized
@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"lmaks": 5}, "unknown key 'lmaks'.*lmax"),
        ({"lmax": object()}, "lmax: cannot take"),
        ({"experiment.T.noise": np.array([[2, 1.0], [3, -1.0]])}, r"^array-experiment.T.noise:2"),
        ({"maps.data": np.zeros(13)}, "no HEALPix map"),
        ({"shapes": [lambda *k: 1j * k[0]]}, "real number"),
        ({"shapes": [lambda *k: np.nan * k[0]]}, "'lambda' is -?nan"),
        ({"shapes": [lambda *k: k[0][:5]]}, "for each of the"),
    ],
)
def test_bad_input_raises(keys, message):
    with pytest.raises(InputError, match=message):
        modal_kokkos.run(SMALL | keys)


@pytest.mark.sanitized
def test_a_callables_exception_comes_back_as_itself(result):
    mine = KeyError("mine")

    def failing(k1, k2, k3):
        if len(k1) > 1000:
            raise mine
        return k1 + k2 + k3

    for action in (lambda: result.constrain([failing]), lambda: modal_kokkos.run(SMALL, shapes=[failing])):
        with pytest.raises(KeyError) as caught:
            action()
        assert caught.value is mine
    assert sigma_of(result) == pytest.approx(result.forecast.sigma[0])


@pytest.mark.sanitized
def test_warnings_point_at_the_callers_line(result):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sigma_of(result, lambda k1, k2, k3: k1 / (k1 + k2 + k3))
        modal_kokkos.run(SMALL, experiment={"E": {"noise": 3}})
    assert {(one.category, one.filename) for one in caught} == {(ModalWarning, __file__)}
    assert "not symmetric" in str(caught[0].message) and "no effect" in str(caught[-1].message)


def test_ctrl_c_interrupts_a_run_that_leaves_other_threads_free(result):
    started = threading.Event()
    interrupter = threading.Thread(target=lambda: started.wait(60) and os.kill(os.getpid(), signal.SIGINT))
    interrupter.start()
    with pytest.raises(KeyboardInterrupt):
        modal_kokkos.run(method="direct", progress=lambda stage, fraction: started.set())
    interrupter.join()
    assert modal_kokkos.run(SMALL).gamma_prime == pytest.approx(result.gamma_prime)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_results_work_in_threads_and_processes(result):
    expected = sigma_of(result)
    assert sigma_of(pickle.loads(pickle.dumps(result))) == expected
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(sigma_of, [result] * 6)) == [expected] * 6
        assert pool.submit(modal_kokkos.run, SMALL).result().gamma_prime == pytest.approx(result.gamma_prime)
    for method in ("fork", "spawn"):
        with multiprocessing.get_context(method).Pool(2) as pool:
            assert pool.map_async(sigma_of, [result] * 2).get(60) == pytest.approx([expected] * 2)
            assert sigma_of(pool.apply_async(modal_kokkos.run, [SMALL]).get(60)) == pytest.approx(expected)


@pytest.mark.sanitized
def test_a_result_outlives_its_file(tmp_path, result):
    modal_kokkos.run(SMALL, output=tmp_path / "a.h5")
    stored = modal_kokkos.read_result(tmp_path / "a.h5")
    (tmp_path / "a.h5").unlink()
    assert sigma_of(stored) == pytest.approx(sigma_of(result))
    with pytest.raises(InputError, match="lacks /gamma_prime"):
        sigma_of(modal_kokkos.run(SMALL, products=["gram"]))


def test_a_thousand_calls_leak_nothing(result):
    def usage():
        for _ in range(1000):
            sigma_of(result, lambda k1, k2, k3: equilateral(k1, k2, k3))
        return int(Path("/proc/self/statm").read_text().split()[1]), sys.getallocatedblocks()

    (pages, blocks), (more_pages, more_blocks) = usage(), usage()
    assert more_pages - pages < 250 and more_blocks - blocks < 500


def test_the_process_is_left_as_it_was():
    code = """
import ctypes, os, re
def state():
    caught = int(re.search(r"SigCgt:\\s*(\\w+)", open("/proc/self/status").read())[1], 16) & 0x7FFFFFFF
    return caught, dict(os.environ), ctypes.CDLL("libgomp.so.1").omp_get_max_threads()
ctypes.CDLL("libgomp.so.1").omp_set_num_threads(7)
before = state()
assert "mpi" not in open("/proc/self/maps").read().replace("compil", "")
modal_kokkos.run(SMALL)
assert state() == before, (state(), before)
running = ctypes.c_int()
ctypes.CDLL(modal_kokkos._core.__file__).MPI_Initialized(ctypes.byref(running))
assert not running.value
"""
    python(code)


def test_mpi4py_shares_a_run(result, tmp_path):
    # mpi4py's wheels seek MPICH under a name that Debian does not give it.
    linked = subprocess.check_output(["ldd", BUILD / "modal_kokkos"], text=True).split()
    library = next(Path(word) for word in linked if "/libmpi" in word)
    (tmp_path / library.name.replace("mpich", "mpi")).symlink_to(library)
    code = """
from mpi4py import MPI
comm = MPI.COMM_WORLD
result = modal_kokkos.run(SMALL, comm=comm, shapes=["local"])
try:
    modal_kokkos.run(SMALL, comm=comm, shapes=[lambda k1, k2, k3: (k1 * k2 * k3) ** (0.1 * comm.rank)])
    raise SystemExit("the ranks had different shapes")
except modal_kokkos.InputError as error:
    assert "shapes differ" in str(error), error
try:
    modal_kokkos.run(SMALL, comm=comm, lmin=object() if comm.rank else 2)
except modal_kokkos.InputError:
    found = comm.gather([int(result.attributes["ranks"]), result.constrain("local").sigma.item()])
    print(found or "", end="")
"""
    launcher = [os.environ.get("MODAL_MPIEXEC", "mpiexec"), "-n", "2"]
    found = json.loads(python(code, launcher, LD_LIBRARY_PATH=str(tmp_path), MPI4PY_LIBMPI=str(library)))
    assert np.array(found) == pytest.approx(np.array([[2, sigma_of(result)]] * 2), rel=1e-6)


@pytest.mark.sanitized
def test_a_notebook_gets_tables_and_a_bar(result, monkeypatch):
    import IPython.display
    from modal_kokkos import _call

    assert "<td>equilateral</td>" in result._repr_html_() and "local" in repr(result.constrain("local"))
    shown = []
    handle = type("Handle", (), {"update": lambda self, markup: shown.append(markup.data)})()
    clock = iter(range(10**6))
    monkeypatch.setattr(_call, "_in_notebook", lambda: True)
    monkeypatch.setattr(_call, "time", type("Clock", (), {"monotonic": lambda: next(clock)}))
    monkeypatch.setattr(IPython.display, "display", lambda markup, display_id: handle)
    modal_kokkos.run(SMALL)
    assert "<progress" in shown[0] and shown[-1] == ""


def test_maps_and_masks_in_arrays_are_those_in_files(tmp_path):
    import healpy as hp

    keys = SMALL | {"lmax": 60, "shapes": ["local"]}
    sky = modal_kokkos.run(keys, simulate={"count": 1, "nside": 64}).skies[0]
    mask = np.abs(hp.pix2vec(64, np.arange(len(sky)))[2]) > 0.1
    hp.write_map(tmp_path / "sky.fits", sky, column_units="muK", dtype=float)
    hp.write_map(tmp_path / "mask.fits", mask, dtype=float)
    keys |= {"maps.simulations": 4}
    expected = modal_kokkos.run(
        keys | {"maps.data": tmp_path / "sky.fits", "experiment.T.mask": tmp_path / "mask.fits"}
    )
    nested = {"data": [hp.reorder(sky, r2n=True)] * 2, "ordering": "nested", "units": "muK"}
    found = modal_kokkos.run(keys, maps=nested, experiment={"T": {"mask": mask}})
    assert found.estimate.fnl == pytest.approx(np.tile(expected.estimate.fnl, (2, 1)))
    again = found.constrain("local", diagnostics=False)
    assert again.fnl == pytest.approx(found.estimate.fnl) and again.sigma == pytest.approx(found.estimate.sigma)
    with pytest.raises(InputError, match="maps.units"):
        modal_kokkos.run(keys, maps={"data": hp.map2alm(sky)})
