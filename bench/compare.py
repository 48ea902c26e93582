"""Measures Roost beside its peers, and prints Markdown tables."""

import argparse
import os
import resource
import tempfile
from pathlib import Path

import servers
from ftp import ftp, limits
from mail import mail, mailbox
from measuring import Bench, client
from scale import growth, idle, neighbours, processors, start
from web import web

SUITES = {suite.__name__: suite for suite in (web, ftp, mail, mailbox, start, processors, idle, growth, neighbours, limits)}


def furnish(folder: Path) -> None:
    (folder / "www").mkdir()
    for name, size in {"1k": 1 << 10, "100k": 100 << 10, "10m": 10 << 20}.items():
        (folder / "www" / name).write_bytes(os.urandom(size))
    client("openssl", "req", "-x509", "-nodes", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-subj", "/CN=localhost",
           "-out", folder / "site.pem", "-keyout", folder / "site.key")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("roost", help=argparse.SUPPRESS)
    parser.add_argument("--only", nargs="+", choices=SUITES, default=SUITES)
    parser.add_argument("--matching", default="", metavar="TEXT", help="only the comparisons with this in their names")
    parser.add_argument("--seconds", type=int, default=1, help="the length of one measurement")
    parser.add_argument("--rounds", type=int, default=17)
    options = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    os.sched_setaffinity(0, {servers.CLIENT_CPU})
    with tempfile.TemporaryDirectory(prefix="roost-bench-") as scratch:
        furnish(Path(scratch))
        for chosen in options.only:
            SUITES[chosen](Bench(options.roost, Path(scratch), options.seconds, options.rounds, options.matching))
