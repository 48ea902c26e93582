"""What Roost costs to start and to keep, and how that grows with connections, configuration and slow neighbours."""

import base64
import contextlib
import ftplib
import os
import re
import signal
import socket
import statistics
import subprocess
import threading
import time
import urllib.error
import urllib.request
from pathlib import Path

import servers
from measuring import Bench, client, compare, heading, row, timed, warm_up
from servers import Server
from web import wrk

IDLE_WEB, IDLE_FTP = 10_000, 2_000

# Features in other parts of the site, which the measured path must not pay for.
FEATURES = """
    errors = { 404 = "/1k" }
    [[web.main.paths]]
    match = "/private"
    users = "*"
    limits = { request_rate = "10/s", rate = "1 MB/s" }
    rewrites = [{ from = '^/private/old/(.*)', to = "/private/$1" }]
    [[web.main.paths]]
    match = "*.shtml"
    ssi = true
    [[web.main.paths]]
    match = "/downloads"
    signed_links = { secret = "only for measuring" }
    hotlink = true
    """
BLOCK_KINDS = ("/area/{}", "*.x{}", "/shop{}/*.pdf")
GROWN = {
    "Features elsewhere": FEATURES,
    "1,000 sites": "".join(f'[web.s{n}]\nlisten = "@address"\nroot = "../www"\nhosts = ["s{n}.test", "*.s{n}.test"]\n' for n in range(1000)),
    "200 path blocks": "".join(f'[[web.main.paths]]\nmatch = "{BLOCK_KINDS[n % 3].format(n)}"\nheaders.X-Block = "{n}"\n' for n in range(200)),
    "10,000 users": "".join(f'[users.u{n}]\npassword = "plain:secret{n}"\nroot = "../homes/u{n}"\n' for n in range(10_000)),
}


def resident(server: Server, kind: str = "VmRSS") -> float:
    return int(re.search(rf"{kind}:\s+(\d+)", Path(f"/proc/{server.process.pid}/status").read_text())[1]) * 1024 / 1e6


def memory(server: Server) -> tuple[float, float]:
    """All that is resident, and the part of it that is mapped from files."""
    return resident(server), resident(server, "RssFile")


def start(bench: Bench) -> None:
    own, ports = bench.folder / "start", servers.free_ports("http")
    own.mkdir()
    (own / "roost.toml").write_text(f'[web.main]\nlisten = "127.0.0.1:{ports["http"]}"\nroot = "../www"\n[ftp.main]\nlisten = "127.0.0.1:0"\n'
                                    '[users.ann]\npassword = "plain:secret"\nroot = "../www"\n')
    command = [bench.program, "run", "-c", own]
    heading("One site and FTP", "Ready, ms", "Resident, MB", "Of that from files")
    for name, cpus in {"Start on one processor": servers.SERVER_CPU, "Start on two": servers.BOTH_CPUS}.items():
        starts = []
        for _ in range(bench.rounds):
            began = time.perf_counter()
            with subprocess.Popen(["taskset", "-c", str(cpus), *command], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
                next(line for line in process.stdout if line == "Roost is ready\n")
                starts.append(((time.perf_counter() - began) * 1000, *memory(Server("Roost", process, {}))))
                process.terminate()
        row(name, *(f"{statistics.median(figures):.0f}" for figures in zip(*starts)))
    with servers.running("Roost", command, ports) as roost:
        warm_up(roost, wrk(bench, "1k"))
        row("After the 1 KiB load", "", *(f"{figure:.0f}" for figure in memory(roost)))


def processors(bench: Bench) -> None:
    heading("1 KiB on two processors, which the client shares", "Share of their time")
    with servers.roost(bench.program, bench.folder, processors=servers.BOTH_CPUS) as roost:
        def times() -> list[int]:
            threads = sorted(Path(f"/proc/{roost.process.pid}/task").iterdir())
            return [int((each / "schedstat").read_text().split()[0]) for each in threads if (each / "comm").read_text() == "Roost I/O\n"]

        warm_up(roost, wrk(bench, "1k"))
        before = times()
        wrk(bench, "1k")(roost)
        spent = [now - then for now, then in zip(times(), before)]
        row("Each I/O thread", ", ".join(f"{each / sum(spent):.0%}" for each in spent))


def percentile_99(bench: Bench, server: Server) -> str:
    def measure() -> float:
        report = client("wrk", "-t1", "-c4", f"-d{bench.seconds}s", "--latency", server.url("http", "1k"))
        value, unit = re.search(r"99%\s+([\d.]+)(us|ms|s)", report).groups()
        return float(value) * {"us": 0.001, "ms": 1, "s": 1000}[unit]

    return f"{statistics.median(measure() for _ in range(bench.rounds)):.1f}"


def idle_web(server: Server) -> socket.socket:
    connection = socket.create_connection(("127.0.0.1", server.ports["http"]))
    connection.sendall(b"GET /1k HTTP/1.1\r\nHost: localhost\r\n\r\n")
    connection.recv(4096)
    return connection


def idle_ftp(server: Server) -> ftplib.FTP:
    session = ftplib.FTP()
    session.connect("127.0.0.1", server.ports["ftp"])
    session.login()
    return session


def idle(bench: Bench) -> None:
    heading("With TLS too, after the 1 KiB load", "Resident, MB", "KB for each", "99th percentile of others, ms")
    patient = 'limits.keep_alive = "10m"\n[server]\nlimits.connections = 30000'
    for name, count, connect in (("HTTP connections", IDLE_WEB, idle_web), ("FTP logins", IDLE_FTP, idle_ftp)):
        with servers.roost(bench.program, bench.folder, more=patient) as roost, contextlib.ExitStack() as held:
            warm_up(roost, wrk(bench, "1k"))
            before = resident(roost)
            if connect is idle_web:
                row("Nothing more", f"{before:.0f}", "", percentile_99(bench, roost))
            for _ in range(count):
                held.callback(connect(roost).close)
            latency = percentile_99(bench, roost)
            row(f"{count:,} idle {name}", f"{resident(roost):.0f}", f"{(resident(roost) - before) * 1000 / count:.1f}", latency)


def reload_seconds(server: Server) -> float:
    with timed() as sample:
        server.process.send_signal(signal.SIGHUP)
        next(line for line in server.process.stderr if "is reloaded" in line)
    return sample.seconds


def growth(bench: Bench) -> None:
    with contextlib.ExitStack() as stack:
        plain = stack.enter_context(servers.roost(bench.program, bench.folder, "One site"))
        reloads = {}
        for name, more in ((name, more) for name, more in GROWN.items() if bench.matching in name):
            with servers.roost(bench.program, bench.folder, name, more) as grown:
                compare(bench, [grown, plain], {name: wrk(bench, "1k", "-H", "Host: www.s999.test")})
                reloads[name] = [reload_seconds(grown) for _ in range(bench.rounds)]
    heading("Reload", "First, s", "Median, s")
    for name, seconds in reloads.items():
        row(name, f"{seconds[0]:.2f}", f"{statistics.median(seconds):.2f}")


@contextlib.contextmanager
def asking(url: str, signs_in: bool):
    """Two clients ask without a pause. Each password is new, and has to be hashed. They fetch 1 KiB, as they share wrk's processor."""
    done = threading.Event()

    def ask() -> None:
        while not done.is_set():
            headers = {"Authorization": f"Basic {base64.b64encode(b'ann:' + os.urandom(8).hex().encode()).decode()}"} if signs_in else {}
            with contextlib.suppress(urllib.error.HTTPError):
                urllib.request.urlopen(urllib.request.Request(url, headers={"Range": "bytes=0-1023", **headers})).read()

    clients = [threading.Thread(target=ask) for _ in range(2)]
    for each in clients:
        each.start()
    yield
    done.set()
    for each in clients:
        each.join()


def neighbours(bench: Bench) -> None:
    (bench.folder / "www/slow.php").write_text("<?php usleep(300000);")
    (bench.folder / "www/noisy.php").write_text("<?php for ($n = 0; $n < 10000; $n++) error_log($n); usleep(300000);")
    slow = """
        php = { log = "scripts.log" }
        [[web.main.paths]]
        match = "/private"
        users = "ann"
        [[web.main.paths]]
        match = "/stored"
        root = "db:site"
        [users.ann]
        password = "$2b$11$qCWa5oBgQnqQJ0i1kT0y7eJ6zq9o3o0yYk0b8mJ0o9n6y0mZ0u3nS"
        [bans]
        enabled = false
        """
    heading("A hot file, while two clients wait for", "99th percentile, ms")
    with servers.roost(bench.program, bench.folder, more=slow) as roost:
        warm_up(roost, wrk(bench, "1k"))
        row("Nothing", percentile_99(bench, roost))
        for name, path in {"Password hashes": "private", "A script": "slow.php", "A script that logs 10,000 lines": "noisy.php"}.items():
            with asking(roost.url("http", path), signs_in=path == "private"):
                time.sleep(bench.seconds)
                row(name, percentile_99(bench, roost))
        with servers.locked_database(roost), asking(roost.url("http", "stored/missing"), signs_in=False):
            row("A locked database", percentile_99(bench, roost))

    # Each read of the one file takes 300 ms. No other system call stops for strace.
    slowing = ("strace", "-Df", "--seccomp-bpf", "-o", "/dev/null", "-P", bench.folder / "www/10m", "-e", "trace=pread64,sendfile",
               "-e", "inject=pread64,sendfile:delay_enter=300ms")
    with servers.roost(bench.program, bench.folder, launcher=slowing) as roost:
        warm_up(roost, wrk(bench, "1k"))
        with asking(roost.url("http", "10m"), signs_in=False):
            time.sleep(bench.seconds)
            row("A slow disk", percentile_99(bench, roost))
