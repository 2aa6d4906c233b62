"""Runs each port as a Celery task."""
