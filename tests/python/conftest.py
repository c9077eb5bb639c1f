import os
import sys
from pathlib import Path

import pytest

# The build has the checkout's package with the compiled module in it.
BUILD = Path(os.environ.get("MODAL_BUILD", Path(__file__).resolve().parents[2] / "build"))
sys.path.insert(0, str(BUILD / "python"))
os.environ["PYTHONPATH"] = str(BUILD / "python")


@pytest.fixture
def folder(tmp_path):
    from skies import Folder

    return Folder(tmp_path)


@pytest.fixture(scope="session")
def dense_transfer(tmp_path_factory):
    """With every multipole to 200."""
    from modal_kokkos import export

    path = tmp_path_factory.mktemp("transfer") / "dense.h5"
    assert export.main([str(path), "--every-multipole", "--lmax", "200"]) == 0
    return str(path)
