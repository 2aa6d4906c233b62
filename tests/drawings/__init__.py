"""Drawings for the tests of mimics."""

from pathlib import Path

INKSCAPE = (Path(__file__).parent / "inkscape.svg").read_text("utf-8")
DRAWIO = (Path(__file__).parent / "drawio.svg").read_text("utf-8")


def svg(inside, root='viewBox="0 0 100 50"'):
    return f'<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" {root}>{inside}</svg>'
