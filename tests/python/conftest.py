import os
import sys
from pathlib import Path

# The build has the checkout's package with the compiled module in it.
BUILD = Path(os.environ.get("MODAL_BUILD", Path(__file__).resolve().parents[2] / "build"))
sys.path.insert(0, str(BUILD / "python"))
os.environ["PYTHONPATH"] = str(BUILD / "python")
