"""Changes the plant's configuration, one edit at a time, and remembers what is in force."""

import copy
import re
import threading
import time

from tests.forms import Inputs
from tests.torture.facts import Configured
from tests.torture.meanings import points_of
from tests.torture.product import PATIENCE, Unavailable
from tests.torture.site import as_file

SAVED = 302
REFUSED = 200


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


def fill_in(product, model, key, fields):
    """Save a form of Configure. False if it is refused. After a lost answer, the form is opened afresh."""
    path = f"/admin/plant/{model}/{product.ids[model][f'plant.{key}']}/change/"
    give_up = time.monotonic() + PATIENCE
    while time.monotonic() < give_up:
        page = product.insist("GET", path)
        if not page.ok:  # It has been deleted, and perhaps made again.
            return False
        form = Inputs(page.text)
        typed = {name if name in form.names else f"line_{name}": value for name, value in fields.items()}
        assert typed.keys() <= form.names, f"{path} lacks one of {list(typed)}."
        values = {name: value for name, value in (form.values | typed).items() if value is not False}
        answer = product.call("POST", path, data=values)
        if answer.definite:
            assert answer.status in (SAVED, REFUSED), f"{path} gave {answer.status}."
            return answer.status == SAVED
    raise Unavailable(f"{path} could not be saved in {PATIENCE} s.")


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
            saved = send(points) if send else upload(self._product, as_file(site), kind="site", delete_missing="on")
            if not saved:
                self._trace.withdraw(edit)
                return False
            edit.answered = time.time()
            self._site = site
            self.points = points
            return True
