"""Runs a workload against several servers in turn, and prints the medians as rows of Markdown tables."""

import contextlib
import os
import random
import statistics
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from servers import CLIENT_CPU, SERVER_CPU, Server

LEAST_WARM_UP, MOST_WARM_UP = 4, 60


@dataclass
class Bench:
    """What all suites share."""
    program: str
    folder: Path
    seconds: int
    rounds: int
    matching: str


@dataclass
class Sample:
    """`busy` is all the time of the server's processor that was not idle: its helpers and the kernel too."""
    units: float = 0
    seconds: float = 0
    busy: float = 0


Workload = Callable[[Server], Sample]


def client(*command) -> str:
    return subprocess.run(["taskset", "-c", str(CLIENT_CPU), *map(str, command)], check=True, capture_output=True, text=True).stdout


def unused_seconds() -> float:
    fields = next(line for line in Path("/proc/stat").read_text().splitlines() if line.startswith(f"cpu{SERVER_CPU} ")).split()
    idle, waiting, stolen = fields[4], fields[5], fields[8]
    return (int(idle) + int(waiting) + int(stolen)) / os.sysconf("SC_CLK_TCK")


@contextlib.contextmanager
def timed(units: float = 0):
    sample, began, unused = Sample(units), time.perf_counter(), unused_seconds()
    yield sample
    sample.seconds = time.perf_counter() - began
    sample.busy = max(sample.seconds - (unused_seconds() - unused), 0.001)


def compiling_seconds(server: Server) -> float:
    """Of the thread in which .NET optimises code that has become hot. It comes and goes."""
    with contextlib.suppress(OSError):
        for thread in Path(f"/proc/{server.process.pid}/task").iterdir():
            if (thread / "comm").read_text().startswith(".NET Tiered"):
                return int((thread / "schedstat").read_text().split()[0]) / 1e9
    return 0


def warm_up(server: Server, workload: Workload) -> None:
    """For Roost, until the JIT compiler takes less than a hundredth of the processor twice in a row."""
    began, calm = time.monotonic(), 0
    workload(server)
    while server.is_jitted and (elapsed := time.monotonic() - began) < MOST_WARM_UP and (calm < 2 or elapsed < LEAST_WARM_UP):
        before = compiling_seconds(server)
        seconds = workload(server).seconds
        calm = calm + 1 if abs(compiling_seconds(server) - before) < seconds / 100 else 0


def heading(*columns: str) -> None:
    print(f"\n| {' | '.join(columns)} |\n{'|---' * len(columns)}|")


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def take_turns(servers: list[Server], workload: Workload, rounds: int) -> list[list[Sample]]:
    """Each server's samples. The order changes, as what one leaves behind, such as a log to write out, falls on the next."""
    dice, samples = random.Random(1), [[] for _ in servers]
    for _ in range(rounds):
        for server, own in dice.sample(list(zip(servers, samples)), len(servers)):
            own.append(workload(server))
    return samples


def compare(bench: Bench, servers: list[Server], workloads: dict[str, Workload]) -> None:
    """The first server is set against the fastest of the others. A workload that is named "per CPU second" is judged by that."""
    heading("Workload", *(server.name for server in servers), "Ratio")
    for name, workload in workloads.items():
        if bench.matching not in name:
            continue
        for server in servers:
            warm_up(server, workload)
        by_server = take_turns(servers, workload, bench.rounds)
        rates = [[each.units / (each.busy if "per CPU second" in name else each.seconds) for each in samples] for samples in by_server]
        costs = [statistics.median(each.busy / each.units * 1e6 for each in samples) for samples in by_server]
        fastest = max(rates[1:], key=statistics.median)
        # Round by round, as a shared machine's own speed drifts.
        ratios = [ours / theirs for ours, theirs in zip(rates[0], fastest)]
        low, middle, high = statistics.quantiles(ratios, method="inclusive") if len(ratios) > 1 else ratios * 3
        row(name, *(f"{statistics.median(rate):,.0f} ({cost:,.{0 if cost >= 100 else 1}f} µs)" for rate, cost in zip(rates, costs)),
            f"**{middle:.2f}** ({low:.2f}–{high:.2f})")
