from django.db import models


class Revision(models.Model):
    """Changes whenever its topic does. Processes watch it to know when to load afresh."""

    topic = models.CharField(max_length=32, primary_key=True)
    token = models.CharField(max_length=32)
    changed = models.DateTimeField()

    def __str__(self) -> str:
        return self.topic


class Edit(models.Model):
    """Which rows of the plant one of its revisions touched, so that a process need read only those again."""

    previous = models.CharField(max_length=32, db_index=True)
    """The plant's token before the edit."""
    token = models.CharField(max_length=32)
    touched = models.TextField()
    """A `scada.plant.edits.Touched`, as JSON."""

    def __str__(self) -> str:
        return self.token
