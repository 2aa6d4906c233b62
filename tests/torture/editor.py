"""Changes the plant's configuration, one edit at a time, and remembers what is in force."""

import copy
import re
import threading
import time

from tests.torture.facts import Configured
from tests.torture.meanings import points_of
from tests.torture.site import as_file


def upload(product, content, who="engineer", **form):
    """Preview and confirm on the import page. False if it is refused, and True if the file is now in force."""
    files = {"file": ("edit.txt", content.encode())}
    while True:
        page = product.insist("POST", "/import/preview/", who, data=form, files=files)
        if not page.ok or "cannot be imported" in page.text or "is unclear" in page.text:
            return False
        seal = re.search(r'id="confirm" value="(\w+)"', page.text)
        if not seal:
            return True
        form["confirm"] = seal[1]


class Editor:
    def __init__(self, trace, product, site):
        self._trace = trace
        self._product = product
        self._site = site
        self._turn = threading.Lock()
        self.points = points_of(site)
        trace.add(Configured, site, answered=time.time())

    def edit(self, change, send=None):
        """`change` alters the entries of a copy's points. `send` saves them; by default the site is imported."""
        with self._turn:
            site = copy.deepcopy(self._site)
            change(points_of(site))
            points = points_of(site)
            edit = self._trace.add(Configured, site)
            saved = send(points) if send else upload(self._product, as_file(site), kind="site")
            if not saved:
                self._trace.withdraw(edit)
                return False
            edit.answered = time.time()
            self._site = site
            self.points = points
            return True
