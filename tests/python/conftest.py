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
