"""The memory of the whole `serve`, with 10,000 points polled and recorded each second: python -m bench.memory"""

import time

import psutil

from bench import clients
from bench.load import Load, polling
from bench.measuring import verdict
from tests.waiting import eventually

TARGET_MIB = 260
SETTLING = 25


def main() -> None:
    with polling(Load(1.0, 1)) as (stack, slave, _):
        url = f"ws://127.0.0.1:{stack.port}/ws/live"
        headers = {"Authorization": f"Bearer {stack.token()}"}
        with clients.Clients(slave, 1).running(url, clients.talk_to_longline, headers) as watching:
            eventually(watching.all_served, 120)
            time.sleep(SETTLING)
            total = 0.0
            print(f"{'MiB':<36}{'PSS':>8}{'private':>8}")
            for process in [psutil.Process(stack.launcher.pid), *stack.processes()]:
                memory = process.memory_full_info()
                total += memory.pss / 2**20
                name = "launcher" if process.pid == stack.launcher.pid else process.cmdline()[0].rpartition("/")[2]
                print(f"{name[:35]:<36}{memory.pss / 2**20:8.1f}{memory.uss / 2**20:8.1f}")
    print(f"{total:.0f} MiB in all, against {TARGET_MIB}: {verdict(total <= TARGET_MIB)}")


if __name__ == "__main__":
    main()
