"""What `record.py` has recorded of each release."""

import gzip
import json
from pathlib import Path

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/lists.json"))


def unzipped(path):
    return gzip.decompress(path.read_bytes())


def recorded(release, name):
    return json.loads(unzipped(release / f"{name}.json.gz"))
