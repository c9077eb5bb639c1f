"""A model, not a measurement: how the exact methods would scale over the nodes of a cluster."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

# Assumed of the network.
BYTES_PER_SECOND = 12.5e9
LATENCY_SECONDS = 2e-6
# Polls, broadcasts and the reduction in one run, each a tree over the nodes.
COLLECTIVES = 40


@dataclass(frozen=True)
class Measured:
    """One run on one node."""

    divided_seconds: float  # the sums that the ranks divide
    serial_seconds: float  # all the rest: start-up, reading, set-up, estimates, writing
    step_seconds: float  # the smallest piece of work that a rank can be given
    message_bytes: float  # what each rank adds to the reduction


def projected_seconds(run: Measured, nodes: int) -> float:
    """With one rank on each node, and each node like the measured one."""
    if nodes == 1:
        return run.serial_seconds + run.divided_seconds
    # A long reduction scatters and then gathers, which moves the message twice whatever the number of nodes.
    network = COLLECTIVES * math.log2(nodes) * LATENCY_SECONDS + 2 * run.message_bytes / BYTES_PER_SECOND
    return run.serial_seconds + run.divided_seconds / nodes + run.step_seconds + network


def projected_efficiency(run: Measured, nodes: int) -> float:
    return projected_seconds(run, 1) / (nodes * projected_seconds(run, nodes))


def efficiency_of_sums(run: Measured, nodes: int) -> float:
    """The efficiency of the divided sums and their reduction, without the serial part."""
    return projected_efficiency(replace(run, serial_seconds=0), nodes)
