"""Reading a long table of 10 and 100 MB, beside the standard library's bare CSV reader."""

import csv
import datetime
import multiprocessing
import random
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.timing import peak_megabytes, table
from epidash.data import cases
from epidash.data.choices import Choices
from epidash.data.tables import FileLimits


def write(path: Path, megabytes: int) -> None:
    draws, days = (
        random.Random(0),
        [datetime.date(2020, 1, 1) + datetime.timedelta(day) for day in range(1000)],
    )
    with path.open("w") as file:
        file.write("date,region,cases,deaths,rate\n")
        region = 0
        while file.tell() < megabytes * 1e6:
            region += 1
            file.writelines(
                f"{day},Region {region},{draws.randrange(10**5)},{draws.randrange(900)},{draws.random() * 500:.4f}\n"
                for day in days
            )


def measure(path: Path) -> tuple[float, float, float]:
    idle, start = peak_megabytes(), time.perf_counter()
    counts = cases.read(path.read_bytes(), Choices("cases", {"region": ["Region 7"]}), FileLimits())
    seconds, grown = time.perf_counter() - start, peak_megabytes() - idle
    assert len(counts.t) == 1000
    start = time.perf_counter()
    with path.open(newline="") as file:
        sum(1 for _ in csv.reader(file))
    return seconds, grown, time.perf_counter() - start


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for megabytes in (10, 100):
            write(path := Path(folder, "cases.csv"), megabytes)
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                seconds, memory, peer = pool.submit(measure, path).result()
            rows.append([f"{megabytes} MB", f"{seconds:.2g}", f"{memory:.0f}", f"{seconds / peer:.1f}"])
    table(["File", "Seconds", "Extra MB of memory", "Times a bare `csv.reader`"], rows)
