"""The Longline Django project. docs/architecture.md shows how its parts fit."""
