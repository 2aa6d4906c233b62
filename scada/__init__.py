"""The Longline Django project. docs/architecture.md shows how its parts fit."""

import protocols  # noqa: F401  It keeps the released names of both packages working: see protocols/old_names.py.
