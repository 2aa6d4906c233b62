from django.db import models

from scada.plant.models import Point, Site
from scada.plant.models.fields import Named


class Mimic(Named):
    """A site's own drawing."""

    site = models.ForeignKey(Site, models.CASCADE, related_name="mimics")
    svg = models.TextField()
    """As it was uploaded, so that it can be edited again. It is sanitised whenever it is shown."""

    class Meta:
        ordering = ["site__name", "name"]
        constraints = [models.UniqueConstraint(fields=["site", "name"], name="mimic_name")]

    @property
    def ref(self) -> str:
        return f"{self.site.name}.{self.name}"


class Binding(models.Model):
    mimic = models.ForeignKey(Mimic, models.CASCADE, related_name="bindings")
    element = models.CharField(max_length=200)
    kind = models.CharField(max_length=16)
    # Were the binding to go with its point, the number that was drawn as a placeholder would pass for a live one.
    point = models.ForeignKey(Point, models.RESTRICT, related_name="+")
    other = models.ForeignKey(Point, models.RESTRICT, related_name="+", null=True, blank=True)
    settings = models.JSONField(default=dict, blank=True)
    """As `BindingSpec.settings` gives them."""

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"{self.kind} on '{self.element}' of mimic {self.mimic}"
