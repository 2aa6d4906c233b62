"""How long `import_points` takes for 100,000 points, from the command line: python -m bench.import_points [COUNT]

On a terminal, the command's own progress bar shows.
"""

import csv
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.stack import MANAGE, Stack

TARGET_SECONDS = 30
SITE = """
site: plant
ports:
  - {name: bus, protocol: modbus, url: "socket://127.0.0.1:1", enabled: false, devices: [{name: plc, address: 1}]}
"""


def write_map(path: Path, count: int, scale: float) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["Tag", "Address", "Data Type", "Units", "Scale", "Description", "R/W"])
        for number in range(count):
            address = f"{('holding', 'input')[number % 2]}:{number // 2}"
            writer.writerow([f"tag_{number}", address, "INT16", "°F", scale, f"Zone {number} temperature", "R"])


def timed(stack: Stack, title: str, *arguments: object) -> float:
    started, before = time.monotonic(), sum(os.times()[2:4])
    command = [sys.executable, str(MANAGE), *map(str, arguments)]
    done = subprocess.run(command, env=stack.environment, stdout=subprocess.PIPE, text=True, check=True)
    seconds, cpu = time.monotonic() - started, sum(os.times()[2:4]) - before
    print(f"{title:<28}{seconds:6.1f} s ({cpu:4.1f} s of CPU)  {''.join(done.stdout.splitlines()[-1:])}")
    return seconds


def main() -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
    with TemporaryDirectory() as name, Stack(name) as stack:
        table, book, site = (Path(name, each) for each in ("map.csv", "map.xlsx", "export.yaml"))
        device = ("--device", "plant.plc")
        stack.import_site(SITE)
        write_map(table, count, 0.1)
        seconds = timed(stack, "New points, from CSV", "import_points", table, *device)
        timed(stack, "Export as XLSX", "export_points", *device, "--output", book)
        write_map(table, count, 0.01)
        timed(stack, "All changed, from CSV", "import_points", table, *device)
        timed(stack, "All changed, from XLSX", "import_points", book, *device)
        timed(stack, "Export as a site file", "export_site", "plant", "--output", site)
        timed(stack, "Unchanged, from a site file", "import_site", site)
    if seconds > TARGET_SECONDS * max(count / 100_000, 1):
        sys.exit(f"The import took longer than {TARGET_SECONDS} s for 100,000 points.")


if __name__ == "__main__":
    main()
