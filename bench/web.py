"""Files, PHP and the proxy, beside nginx, lighttpd and h2o."""

import contextlib
import gzip
import os
import random
import re

import servers
from measuring import Bench, Sample, Workload, client, compare, timed
from servers import Server

MANY_FILES = 10_000


def wrk(bench: Bench, path: str, *options: str, scheme: str = "http", connections: int = 64) -> Workload:
    # So that the handshakes at the start count for little.
    seconds = bench.seconds * (3 if scheme == "https" else 1)

    def measure(server: Server) -> Sample:
        with timed() as sample:
            report = client("wrk", "-t1", f"-c{connections}", f"-d{seconds}s", *options, server.url(scheme, path))
        if "Non-2xx" in report or "Socket errors" in report:
            raise SystemExit(f"{server.name} failed requests:\n{report}{server.complaints()}")
        sample.units = int(re.search(r"(\d+) requests in", report)[1])
        sample.seconds = sample.units / float(re.search(r"Requests/sec:\s+([\d.]+)", report)[1])
        return sample
    return measure


def http2(bench: Bench) -> Workload:
    def measure(server: Server) -> Sample:
        with timed() as sample:
            report = client("h2load", "-c16", "-m16", "-D", bench.seconds, server.url("https", "1k"))
        if not re.search(r"Application protocol: h2(.|\n)* 0 failed, 0 errored.*\n.* 0 4xx, 0 5xx", report):
            raise SystemExit(f"{server.name} failed requests:\n{report}")
        sample.units, sample.seconds = int(re.search(r"(\d+) succeeded", report)[1]), bench.seconds
        return sample
    return measure


def furnish(bench: Bench) -> None:
    www = bench.folder / "www"
    (www / "many").mkdir(exist_ok=True)
    for number in range(MANY_FILES):
        (www / f"many/{number}").write_bytes(os.urandom(1 << 10))
    (bench.folder / "many.lua").write_text(f"""
        local all, at = {{}}, 0
        function init() for n = 1, {MANY_FILES} do all[n] = wrk.format("GET", "/many/" .. n * 7919 % {MANY_FILES}) end end
        function request() at = at % {MANY_FILES} + 1; return all[at] end
        """)
    dice = random.Random(1)
    words = ["".join(dice.choices("etaoinshrdlu", k=dice.randint(2, 9))) for _ in range(400)]
    page = "".join(f"<p>{' '.join(dice.choices(words, k=20))}</p>\n" for _ in range(400)).encode()[:40 << 10]
    (www / "page.html").write_bytes(page)
    (www / "page.html.gz").write_bytes(gzip.compress(page))
    (www / "fpm").mkdir(exist_ok=True)
    for name in ("hello.php", "fpm/hello.php"):
        (www / name).write_text("<?php echo str_repeat('x', 1024);")


def web(bench: Bench) -> None:
    furnish(bench)
    with contextlib.ExitStack() as stack:
        start = stack.enter_context
        start(servers.php_fpm(bench.folder, processes=4))
        backend = start(servers.nginx(bench.folder, name="back end")).ports["http"]
        roost = start(servers.roost(bench.program, bench.folder, more=f"""
            php = {{ min = 4, max = 4 }}
            [[web.main.paths]]
            match = "/fpm"
            php = "unix:{bench.folder}/fpm.sock"
            [[web.main.paths]]
            match = "/proxied"
            proxy = {{ to = "http://127.0.0.1:{backend}", path = "/" }}
            """))
        compare(bench, [roost, *(start(peer(bench.folder, backend)) for peer in (servers.nginx, servers.lighttpd, servers.h2o))], {
            "1 KiB": wrk(bench, "1k"),
            "1 KiB over TLS": wrk(bench, "1k", scheme="https"),
            "1 KiB over HTTP/2": http2(bench),
            "100 KiB": wrk(bench, "100k"),
            "10 MiB, per CPU second": wrk(bench, "10m", connections=4),
            f"{MANY_FILES:,} files of 1 KiB": wrk(bench, "", "-s", bench.folder / "many.lua"),
            "1 KiB, a connection for each": wrk(bench, "1k", "-H", "Connection: close"),
            "40 KiB page, compressed": wrk(bench, "page.html", "-H", "Accept-Encoding: gzip"),
            "PHP, 1 KiB": wrk(bench, "hello.php", connections=16),
            "PHP, with php-fpm for Roost too": wrk(bench, "fpm/hello.php", connections=16),
            "Proxy, 1 KiB": wrk(bench, "proxied/1k"),
        })
