from django.db import models

from scada.plant.models import Device


class DeviceState(models.Model):
    """What a driver keeps across restarts, such as how far it has read an archive."""

    device = models.ForeignKey(Device, models.CASCADE, related_name="+")
    key = models.CharField(max_length=200)
    state = models.JSONField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["device", "key"], name="device_state_key")]

    def __str__(self) -> str:
        return f"{self.device} {self.key}"
