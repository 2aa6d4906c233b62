"""The manual's links lead somewhere, and its references leave nothing out."""

import re
from pathlib import Path

import pytest
from django.core.management import BaseCommand, get_commands, load_command_class

from scada.api.root import api
from scada.demo.api import router as demo_router

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = sorted([*ROOT.glob("*.md"), *DOCS.rglob("*.md")])


def prose(page):
    return re.sub(r"^ *```.*?^ *```", "", page.read_text("utf-8"), flags=re.MULTILINE | re.DOTALL)


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """Each link or picture within the project, as its file and its anchor."""
    for link in re.findall(r"\]\(([^)\s]+)\)", prose(page)):
        if "://" not in link:
            path, _, anchor = link.partition("#")
            yield (page.parent / path).resolve() if path else page.resolve(), anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_files_and_headings(page):
    broken = [
        f"{target.name}#{anchor}"
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_every_page_and_picture_is_linked_from_another_page():
    linked = {target for page in PAGES for target, _ in links(page) if target != page.resolve()}
    files = [*DOCS.rglob("*.md"), *DOCS.rglob("*.webp")]
    assert [file.name for file in files if file.resolve() not in linked] == []


def test_the_source_files_that_the_manual_names_exist():
    pattern = r"`((?:scada|protocols|static|templates|tests|deploy|bench|docs)/[\w/.*-]*)`"
    named = {path.rstrip("/") for page in PAGES for path in re.findall(pattern, prose(page))}
    assert named
    named = {path for path in named if not path.startswith("static/vendor/")}  # fetched when Longline is installed
    assert sorted(path for path in named if not any(ROOT.glob(path))) == []


def flags_of(command):
    return {flag for action in command.create_parser("manage.py", "")._actions for flag in action.option_strings}


def test_the_command_reference_has_exactly_the_commands_and_their_flags():
    common = flags_of(BaseCommand())
    ours = {name: app for name, app in get_commands().items() if app.startswith("scada.")}
    real = {name: flags_of(load_command_class(app, name)) - common for name, app in ours.items()}

    documented = {}
    for name, section in re.findall(r"^## (\w+)\n(.*?)(?=^## )", prose(DOCS / "commands.md"), re.MULTILINE | re.DOTALL):
        first_cells = re.findall(r"^\| (.+?) \|", section, re.MULTILINE)
        documented[name] = set(re.findall(r"--[\w-]+", " ".join(first_cells)))
    assert documented == real


def test_the_api_page_has_exactly_the_routes():
    paths = api.get_openapi_schema(path_prefix="")["paths"]
    real = {(method.upper(), re.sub(r"\{\w+\}", "*", path).strip("/")) for path in paths for method in paths[path]}
    for path, view in demo_router.path_operations.items():
        real |= {(method, f"demo{path}") for operation in view.operations for method in operation.methods}

    rows = re.findall(r"^\| `(GET|POST|PUT|PATCH|DELETE) (\w[^`?]*)", prose(DOCS / "api.md"), re.MULTILINE)
    documented = {(method, re.sub(r"[A-Z][A-Z._]*[A-Z]", "*", path)) for method, path in rows}
    assert documented == real
