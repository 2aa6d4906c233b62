"""How long `GET points` takes for 100,000 points that are being polled: python -m bench.point_list [POINTS]"""

import statistics
import sys
import time

from bench.load import Load, polling
from bench.measuring import verdict


def main() -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
    with polling(Load(period=10, clients=0, points=count)) as (stack, _, _):
        web = stack.process("web")
        times = []
        before = sum(web.cpu_times()[:2])
        for _ in range(5):
            began = time.perf_counter()
            response = stack.http().get("/api/v1/points")
            times.append(time.perf_counter() - began)
        cpu = (sum(web.cpu_times()[:2]) - before) / len(times)
    assert [point["quality"] for point in response.json()["items"]] == ["good"] * count
    median = statistics.median(times)
    print(
        f"GET points, {count:,} points, {len(response.content) / 1e6:.0f} MB: first {times[0]:.2f} s, "
        f"median {median:.2f} s, {cpu:.2f} s of the web process's CPU: {verdict(median < count / 100_000)}"
    )


if __name__ == "__main__":
    main()
