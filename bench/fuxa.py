"""FUXA, installed from npm into bench/work and driven through its own API."""

import json
import shutil
import sqlite3
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import httpx2
import psutil

from tests.stack import free_port
from tests.waiting import eventually

HOME = Path(__file__).parent / "work/fuxa"
PACKAGE = HOME / "node_modules/@frangoteam/fuxa"
PACKAGES = ("@frangoteam/fuxa@1.3.4", "modbus-serial@8.0.19")
SYSTEM_PATH = "/usr/local/bin:/usr/bin:/bin"
"""Its SQLite module is compiled against the system's Node, whose headers are at hand."""


def install() -> None:
    if (HOME / "installed").exists():
        return
    print("Installing FUXA, which takes a few minutes")
    HOME.mkdir(parents=True, exist_ok=True)
    (HOME / "package.json").write_text("{}")
    prefix = Path(_node()).resolve().parents[1]
    script = (
        f'export PATH="{SYSTEM_PATH}"; npm install --ignore-scripts --no-audit --no-fund {" ".join(PACKAGES)} && '
        f'npm_config_nodedir="{prefix}" npm_config_build_from_source=true npm rebuild sqlite3'
    )
    subprocess.run(["sh", "-c", script], cwd=HOME, check=True, stdout=subprocess.DEVNULL)
    (HOME / "installed").touch()


def _node() -> str:
    if not (node := shutil.which("node", path=SYSTEM_PATH)) or not shutil.which("eatmydata"):
        raise SystemExit("The comparison needs Node with its headers, a C++ compiler and eatmydata.")
    return node


@dataclass
class Fuxa:
    folder: Path
    port: int
    process: psutil.Process
    http: httpx2.Client

    def poll(self, slave_ports: list[int], registers: int, period: float, *, history: bool) -> None:
        daq = {"enabled": history, "changed": True, "interval": 60, "restored": False}
        devices = {}
        for device, port in enumerate(slave_ports):
            names = [f"t{device}_{register}" for register in range(registers)]
            tags = {
                name: {
                    "id": name,
                    "name": name,
                    "type": "UInt16",
                    "memaddress": "400000",
                    "address": str(at),
                    "daq": daq,
                }
                for at, name in enumerate(names, 1)
            }
            link = {"address": f"127.0.0.1:{port}", "slaveid": "1", "connectionOption": "TcpPort"}
            common = {"type": "ModbusTCP", "enabled": True, "polling": round(period * 1000)}
            devices[f"d{device}"] = {"id": f"d{device}", "name": f"d{device}", "property": link, "tags": tags, **common}
        server = {"id": "0", "name": "FUXA Server", "type": "FuxaServer", "property": {}}
        project = {"version": "1.00", "server": server, "hmi": {"views": []}, "devices": devices}
        self.http.post("/api/project", json=project).raise_for_status()

    def stores(self) -> list[Path]:
        return sorted(self.folder.glob("_db/daq-data_*.db"))

    def stored(self) -> int:
        """Rows committed so far."""
        count = 0
        for path in self.stores():
            with closing(sqlite3.connect(path, timeout=60)) as database, suppress(sqlite3.OperationalError):
                count += database.execute("SELECT coalesce(max(rowid), 0) FROM data").fetchone()[0]
        return count

    def fill(self, series: Mapping[str, tuple[Any, Any]]) -> float:
        """Write times and values by tag, in the order that polling would. Gives the bytes that each took."""
        with closing(sqlite3.connect(next(self.folder.glob("_db/daq-map_*.db")))) as database:
            numbers = dict(database.execute("SELECT id, mapid FROM data"))
        rows = sorted(
            (moment, numbers[tag], str(value))
            for tag, (times, values) in series.items()
            for moment, value in zip(times.tolist(), values.tolist(), strict=True)
        )
        before = (path := self.stores()[0]).stat().st_size
        with closing(sqlite3.connect(path, timeout=60)) as database, database:
            database.executemany("INSERT INTO data (dt, id, value) VALUES (?, ?, ?)", rows)
        return (path.stat().st_size - before) / len(rows)


@contextmanager
def running(folder: Path, *, fsync: bool = True) -> Iterator[Fuxa]:
    install()
    port, settings = free_port(), folder / "_appdata/settings.js"
    settings.parent.mkdir(parents=True, exist_ok=True)
    (folder / "package.json").write_text("{}")  # Otherwise Node takes its settings for an ES module, like our scripts.
    usual = json.dumps(str(PACKAGE.resolve() / "settings.default.js"))
    settings.write_text(f"module.exports={{...require({usual}),uiHost:'127.0.0.1',uiPort:{port}}}")
    command = [*([] if fsync else ["eatmydata"]), _node(), str(PACKAGE / "main.js"), "--userDir", str(folder)]
    with (
        (folder / "log").open("a") as log,
        subprocess.Popen(command, cwd=folder, stdout=log, stderr=log) as process,
        httpx2.Client(base_url=f"http://127.0.0.1:{port}", timeout=300, trust_env=False) as http,
    ):

        def ready() -> bool:
            assert process.poll() is None, (folder / "log").read_text()
            with suppress(httpx2.TransportError):
                return http.get("/api/settings").is_success
            return False

        try:
            eventually(ready, 120, lambda: (folder / "log").read_text())
            yield Fuxa(folder, port, psutil.Process(process.pid), http)
        finally:
            process.kill()
