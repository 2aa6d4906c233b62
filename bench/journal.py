"""Searching beside 1,000,000 journal entries and as many lines of alarm history: python -m bench.journal [ROWS]"""

import sqlite3
import statistics
import sys
import time
from contextlib import closing

from bench.measuring import scratch, verdict
from tests.stack import Stack

NUMBERS = "WITH RECURSIVE numbers(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < :rows)"
SUBJECT = "CASE WHEN n % (:rows / 20) THEN 'plant.busy' || (n % 100) ELSE 'plant.quiet' END || '.level'"
WORDS = "'Set point from 12.5 to ' || (n % 977) || ' psi: ' || CASE WHEN n % 9973 THEN 'done.' ELSE 'refused.' END"
FILL = (
    f"""{NUMBERS} INSERT INTO events_event (time, kind, text, site_id, ref, user, origin, data)
    SELECT datetime('now', ((n - :rows) * 120) || ' seconds'), 'control', {WORDS}, 1, {SUBJECT}, 'sam', '', '{{}}'
    FROM numbers""",
    f"""{NUMBERS} INSERT INTO alarms_alarmevent
    (time, action, key, kind, site_id, ref, source, priority, message, user, comment, annunciations)
    SELECT (strftime('%s') + (n - :rows) * 120) * 1000, 'raised', 'rule:1', 'high', 1, {SUBJECT}, 'Tank level', 'high',
    {WORDS}, '', '', 1 FROM numbers""",
)
AS_PAGES_ASK = {"limit": 200, "count_to": 10_000}
SEARCHES = (
    ("A quiet point", 30, {"ref": "plant.quiet.level"}),
    ("A quiet device", 30, {"ref": "plant.quiet"}),
    ("A device with a hundredth of the rows", None, {"ref": "plant.busy7", **AS_PAGES_ASK}),
    ("A site with all the rows", None, {"ref": "plant", **AS_PAGES_ASK}),
    ("A word in no row", 200, {"search": "compressor"}),
    ("A rare word and a common one", 200, {"search": "refused psi"}),
    ("A word in every row", 200, {"search": "psi", **AS_PAGES_ASK}),
    ("The same, with an exact count", 200, {"search": "psi", "limit": 200}),
    ("Two letters in no row", None, {"search": "zq"}),
)


def main() -> None:
    rows = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
    with scratch() as folder, Stack(folder) as stack:
        stack.import_site("site: plant")
        with closing(sqlite3.connect(folder / "data" / "longline.sqlite3")) as database, database:
            for statement in FILL:
                database.execute(statement, {"rows": rows})
        stack.start()
        for route in ("events", "alarm-history"):
            print(f"{route}, {rows:,} rows, median of 7")
            for title, target, query in SEARCHES:
                times = []
                for _ in range(7):
                    began = time.perf_counter()
                    count = stack.get(route, **query)["count"]
                    times.append((time.perf_counter() - began) * 1000)
                median = statistics.median(times)
                outcome = f"(target {target}): {verdict(median < target)}" if target else ""
                print(f"  {title:<40}{count:>10,} counted {median:6.0f} ms {outcome}")


if __name__ == "__main__":
    main()
