"""Trying a large upload in a process of its own.

In the web process it would hold the interpreter that controls and live values need, and leave its memory behind. The
upload goes to the new process as a pickle on its standard input, and the preview comes back the same way.
"""

import gc
import os
import pickle
import subprocess
import sys
from threading import BoundedSemaphore
from typing import TYPE_CHECKING

import django
from django.core.exceptions import PermissionDenied
from django.db import connection
from django.http import Http404

if TYPE_CHECKING:
    from scada.hmi.transfer.previews import Kind, Preview, Upload

SMALL_FILE = 50_000
"""Bytes. A new process takes a second or two to start, which is longer than such a file needs."""
SMALL_PLANT = 20_000
"""Points. A site file has its whole site checked, however short it is."""
AT_ONCE = 2
ENDED = (
    "The import was stopped before it could report, perhaps for lack of memory. It has been made whole or not at all: "
    "the journal has an entry if it was made."
)

_turns = BoundedSemaphore(AT_ONCE)


def try_upload(upload: "Upload", kind: "Kind") -> "Preview":
    """As `upload.attempt(kind)`."""
    from scada.plant.catalog import catalog  # The new process imports this module before it sets Django up.

    if upload.size <= SMALL_FILE and len(catalog().points) <= SMALL_PLANT:
        return upload.attempt(kind)
    command = [sys.executable, "-P", "-m", __name__, str(connection.settings_dict["NAME"])]
    environment = {**os.environ, "DJANGO_SETTINGS_MODULE": "scada.settings", "PYTHONPATH": os.pathsep.join(sys.path)}
    with _turns:
        done = subprocess.run(command, input=pickle.dumps((upload, kind)), stdout=subprocess.PIPE, env=environment)
    if done.returncode:
        upload.preview.problems = [ENDED]
        return upload.preview
    outcome: Preview | Exception = pickle.loads(done.stdout)
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def _main() -> None:
    gc.disable()  # An import keeps nearly all that it makes.
    answer = sys.stdout.buffer
    sys.stdout = sys.stderr
    django.setup()
    connection.settings_dict["NAME"] = sys.argv[1]
    upload, kind = pickle.load(sys.stdin.buffer)
    try:
        outcome = upload.attempt(kind)
    except (Http404, PermissionDenied) as refusal:
        outcome = refusal
    answer.write(pickle.dumps(outcome))
    answer.flush()
    connection.close()
    os._exit(0)  # Freeing millions of objects one by one would take seconds.


if __name__ == "__main__":
    _main()
