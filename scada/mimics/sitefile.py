"""The `mimics` key of a site file."""

from typing import Any

from pydantic import ValidationError

from scada.configure.sitefile.fields import assign, dump
from scada.configure.sitefile.parts import Importing, snapshot
from scada.configure.sitefile.points import named
from scada.configure.sitefile.problems import Entry, Problems
from scada.configure.sitefile.pruning import prune
from scada.mimics.bindings import BindingSpec, in_words
from scada.mimics.drawing import BadDrawing, read_drawing
from scada.mimics.models import Mimic
from scada.mimics.store import BadBinding, as_keys, bindings_of, replace_bindings
from scada.plant.catalog import Catalog, catalog
from scada.plant.models import Site

KEYS = ("name", "label")


def load(importing: Importing, document: Entry) -> None:
    problems = importing.problems
    if entries := named(problems.entries(document, "mimics"), problems):
        plant = catalog()
        for name, entry in entries.items():
            _load_mimic(importing, plant, name, entry)
    if importing.delete_missing:
        prune(importing, Mimic.objects.filter(site=importing.site))


def _load_mimic(importing: Importing, plant: Catalog, name: str, entry: Entry) -> None:
    problems = importing.problems
    mimic = Mimic.objects.filter(site=importing.site, name=name).first() or Mimic(site=importing.site)
    before = snapshot(mimic)
    known_problems = len(problems)
    problems.refuse_unknown(entry, {*KEYS, "svg", "bindings"})
    assign(mimic, entry, KEYS, problems)
    _read_svg(mimic, entry, problems)
    given = problems.entries(entry, "bindings")
    bindings = [binding for each in given if (binding := _read_binding(each, problems))]
    if len(problems) > known_problems:
        return
    same = before is not None and before == snapshot(mimic)
    importing.save(mimic, before)
    try:
        if replace_bindings(mimic, bindings if "bindings" in entry else bindings_of(mimic), plant) and same:
            importing.count(mimic, "updated")
    except BadBinding as error:
        problems.add(given[error.number] if given else entry, "", f"Mimic {name}: {error}")


def _read_svg(mimic: Mimic, entry: Entry, problems: Problems) -> None:
    text = entry.get("svg") or mimic.svg
    if not (isinstance(text, str) and "<" in text):
        problems.add(entry, "svg", "'svg' must hold the drawing itself: write 'svg: |' and indent the SVG below it.")
        return
    try:
        read_drawing(text)
    except BadDrawing as error:
        problems.add(entry, "svg", f"svg: {error}")
    mimic.svg = text


def _read_binding(entry: Entry, problems: Problems) -> BindingSpec | None:
    known_problems = len(problems)
    problems.refuse_unknown(entry, BindingSpec.model_fields)
    try:
        return BindingSpec.model_validate(dict(entry)) if len(problems) == known_problems else None
    except ValidationError as error:
        problems.add(entry, "", in_words(error))
        return None


def dump_mimics(site: Site) -> list[dict[str, Any]]:
    return [
        {**dump(mimic, KEYS), "bindings": [as_keys(each) for each in bindings_of(mimic)], "svg": mimic.svg}
        for mimic in Mimic.objects.filter(site=site)
    ]
