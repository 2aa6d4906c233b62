from django.db import models


class Revision(models.Model):
    """Changes whenever its topic does. Processes watch it to know when to load afresh."""

    topic = models.CharField(max_length=32, primary_key=True)
    token = models.CharField(max_length=32)
    changed = models.DateTimeField()

    def __str__(self) -> str:
        return self.topic
