import csv
import subprocess
import sys

import pytest
from cluster_model import Measured, efficiency_of_sums, projected_efficiency
from test_package import BUILD, ROOT


def test_the_model_is_amdahls_law_when_messages_are_free():
    assert projected_efficiency(Measured(1e4, 100, 0, 0), 16) == pytest.approx(10100 / (1600 + 1e4), rel=1e-4)
    assert efficiency_of_sums(Measured(1600, 100, 25, 0), 16) == pytest.approx(100 / 125, rel=1e-4)


def test_the_quick_study_writes_tables_and_pictures(tmp_path):
    sections = ["integrators", "sampled", "estimator", "cluster"]
    command = [sys.executable, ROOT / "perf/study.py", "--quick", "--build", BUILD, "--output", tmp_path, *sections]
    subprocess.run(command, check=True)
    assert {path.name for path in tmp_path.iterdir()} == {
        f"{name}.{end}" for name in sections for end in ("csv", "png")
    }
    with (tmp_path / "sampled.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert rows
    assert all(float(row["error"]) <= float(row["tolerance"]) for row in rows)
