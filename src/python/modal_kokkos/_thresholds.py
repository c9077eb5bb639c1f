"""The thresholds that the program is built with. They are in a file, since results are read without it too."""

import json
from pathlib import Path

_VALUES: dict[str, float] = json.loads(Path(__file__).with_name("thresholds.json").read_text())

GRAM_CUT = _VALUES["gram_cut"]
LEAST_FIT = _VALUES["least_fit"]
LEAST_LATE_SHARE = _VALUES["least_late_share"]
MOST_DOUBT = _VALUES["most_doubt"]
