"""A lecture hall on the real slider callback. Every request goes to a server started here, on loopback."""

import asyncio
import os
import random
import re
import sys
import tempfile
import time
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import orjson
import psutil

from benchmarks.connection import Connection
from benchmarks.timing import table
from tests.servers import Server, Visitor, callback_body, eventually, fetch, free_port, gunicorn, running

RATE = 5
SOAK_MINUTES = int(os.environ.get("EPIDASH_SOAK_MINUTES", "10"))
_R0_PER_R = max(np.linalg.eigvals(np.diag([1, 0.5]) @ np.linalg.inv([[1.01, -0.01], [-0.001, 1.001]])))
_PAUSE = re.compile(rb'pause\\":(\d+)')
LARGE_CROWD = "?model=spatial&N=1000000&side=354&layout=uniform&infected=10000"


@dataclass
class Tally:
    waits: list[float] = field(default_factory=list)
    outcomes: Counter[str] = field(default_factory=Counter)
    seconds: float = 0.0

    def row(self, title: str) -> list[object]:
        median, slow = np.percentile(self.waits, [50, 95]) * 1e3
        counts = [self.outcomes[name] for name in ("refused", "error", "crossed")]
        return [title, f"{len(self.waits) / self.seconds:.0f}", f"{median:.0f}", f"{slow:.0f}", *counts]


async def person(
    server: Server,
    state: object,
    index: int,
    seconds: float,
    pause: float,
    tally: Tally,
    checked: bool,
    paced: bool,
) -> None:
    """Drags r, a new value each time. Waits are counted from when a request was due."""
    draws, visitor = random.Random(), Visitor(server, f"person-{index}")
    visitor.state, due = state, time.perf_counter() + draws.random() * pause
    visitor.plots = ("time-series", "phase")
    request = visitor.request(("set", "r", 0.125), dragging=True) | {"number": 424242}
    template = orjson.dumps(callback_body(request)).replace(b"0.125", b"@r@")
    end, connection = time.perf_counter() + seconds, Connection(server.port)
    while (now := time.perf_counter()) < end:
        await asyncio.sleep(max(0.0, due - now))
        r = draws.uniform(1.2, 3)
        number = str(draws.getrandbits(40)).encode()
        data = template.replace(b"424242", number).replace(b"@r@", repr(r).encode())
        status, body = await connection.post(data)
        if status == 200:
            tally.waits.append(time.perf_counter() - due)
            if checked and (number not in body or headline_r0(r) not in body):
                tally.outcomes["crossed"] += 1
        else:
            tally.outcomes["refused" if status == 429 else "error"] += 1
        asked = int(found[1]) / 1e3 if paced and (found := _PAUSE.search(body)) else 0
        due = max(due + max(pause, asked), time.perf_counter())
        if status == 429:  # as the page does
            due += 0.2
    connection.close()


def headline_r0(r: float) -> bytes:
    """The R0 that the answer must show for this r."""
    return f'{r * _R0_PER_R:.4g}\\"'.encode()


def hall(
    server: Server,
    state: object,
    people: int,
    seconds: float,
    pause: float = 1 / RATE,
    checked: bool = True,
    paced: bool = False,
) -> Tally:
    async def everyone() -> None:
        await asyncio.gather(
            *(person(server, state, index, seconds, pause, tally, checked, paced) for index in range(people))
        )

    tally, start = Tally(), time.perf_counter()
    asyncio.run(everyone())
    tally.seconds = time.perf_counter() - start
    return tally


def empty_dash(folder: Path) -> float:
    """Answers a second of a callback that does nothing, under the same gunicorn settings."""
    port, log = free_port(), folder / "empty.log"
    command = [sys.executable, "-m", "gunicorn", "benchmarks.empty_app:server", "--bind", f"127.0.0.1:{port}"]
    with running(command, log, {"EPIDASH_WORKERS": "2"}) as process:
        tally = hall(Server(process, port, log).wait(), None, 24, 10, pause=0, checked=False)
    return len(tally.waits) / tally.seconds


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        peer = empty_dash(folder)
        with gunicorn(folder, workers=2) as server:
            state = Visitor(server).open("")["state"]
            time.sleep(5)  # the job process is starting
            rows = [hall(server, state, 60, 30).row("60 people, 5 requests a second each")]
            rows.append(
                hall(server, state, 60, 20, 0.02, paced=True).row("60 people, as fast as the server allows")
            )
            heavy = Visitor(server, "heavy")
            eventually(lambda: heavy.send(("link", "", LARGE_CROWD)) and heavy.progress())
            rows.append(hall(server, state, 60, 30).row("The same beside a job of a million people"))
            assert heavy.send()["poll"], "the job ended too early to count"
            heavy.send(("cancel",))
            eventually(lambda: b"epidash_queue_length 0.0" in fetch(server.url + "/metrics")[2])
            rows.append(hall(server, state, 600, 20).row("600 people"))
            rows.append(hall(server, state, 60, 10).row("60 people, straight afterwards"))
            table(["Load", "Answers a second", "Median ms", "p95 ms", "Refused", "Errors", "Crossed"], rows)
            flat_out = hall(server, state, 24, 10, pause=0)
            most = len(flat_out.waits) / flat_out.seconds
            print(
                f"Flat out: {most:.0f} answers a second, {most / peer:.0%} of an empty Dash callback's {peer:.0f}.\n"
            )
            memory, failures = [], 0
            for _ in range(SOAK_MINUTES):
                failures += hall(server, state, 60, 60).outcomes.total()
                memory.append(
                    sum(psutil.Process(each.pid).memory_info().rss for each in server.workers()) // 10**6
                )
            print(f"The two workers' memory in MB, each minute: {memory}. Failures: {failures}.\n")
