from django.db import models


class SharedKey(models.Model):
    """The one secret key of an installation's web hosts. A login made with another key is not valid."""

    key = models.TextField(blank=True, help_text="Empty if it is given in the environment, and so kept out of here.")
    digest = models.CharField(max_length=64)

    def __str__(self) -> str:
        return "The web hosts' secret key"
