"""Prints the line coverage of each folder of src, and fails if one is too low. Its argument is the build folder."""

import json
import subprocess
import sys
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
LEAST = 0.8


def main(build: Path) -> int:
    report = build / "coverage.json"
    # Threads count without locks, so a count may come out negative. Such a line is then taken as not run.
    racing = ["--gcov-ignore-parse-errors=negative_hits.warn_once_per_file", "--gcov-suspicious-hits-threshold=0"]
    outputs = [f"--json-summary={report}", f"--txt={build / 'coverage.txt'}"]
    options = ["-j", "0", "--root", str(ROOT), "--filter", str(ROOT / "src"), "--merge-lines", *racing, *outputs]
    done = subprocess.run(["gcovr", *options, str(build)], cwd=ROOT, capture_output=True, text=True)
    if done.returncode != 0:
        sys.exit(done.stderr)

    # A folder whose sources were never compiled has no entry in the report, and fails with no lines run.
    total = Counter({path.parent.relative_to(ROOT): 0 for path in ROOT.glob("src/**/*.cpp")})
    covered: Counter[Path] = Counter()
    for entry in json.loads(report.read_text())["files"]:
        total[Path(entry["filename"]).parent] += entry["line_total"]
        covered[Path(entry["filename"]).parent] += entry["line_covered"]
    fractions = {folder: covered[folder] / max(lines, 1) for folder, lines in sorted(total.items())}
    for folder, fraction in fractions.items():
        verdict = "" if fraction >= LEAST else f"  below {LEAST:.0%}"
        print(f"{folder!s:30} {covered[folder]:5} of {total[folder]:5} lines  {fraction:6.1%}{verdict}")
    print(f"{build / 'coverage.txt'} lists the lines that were not run")
    return int(min(fractions.values()) < LEAST)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve()))
