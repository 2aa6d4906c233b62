"""What the demo costs while nobody looks: python -m bench.idle"""

import time

from bench.measuring import Usage, scratch, verdict
from tests.stack import Stack

ARCHIVES_COLLECTED = 90


def main() -> None:
    with scratch() as folder, Stack(folder) as stack:
        stack.start("demo")
        time.sleep(ARCHIVES_COLLECTED)
        before = Usage.of(stack.launcher.pid)
        time.sleep(30)
        after = Usage.of(stack.launcher.pid)
    cores = after.cores_since(before)
    print(
        f"Idle demo: {cores:.1%} of a core ({after.shares_since(before)}), "
        f"{after.pss_mib:.0f} MiB: {verdict(cores < 0.05)}"
    )


if __name__ == "__main__":
    main()
