from datetime import datetime

from django.db import models, transaction

from scada.plant.models import Device, Port


class DeviceState(models.Model):
    """What a driver keeps across restarts, such as how far it has read an archive."""

    device = models.ForeignKey(Device, models.CASCADE, related_name="+")
    key = models.CharField(max_length=200)
    state = models.JSONField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["device", "key"], name="device_state_key")]

    def __str__(self) -> str:
        return f"{self.device} {self.key}"


class LineUse(models.Model):
    """Tells a port's next engine how long a reply to the last one may still come."""

    port = models.OneToOneField(Port, models.CASCADE, primary_key=True, related_name="+")
    url = models.TextField()
    reply_seconds = models.FloatField()
    """The longest that a reply can come after its request."""
    safe_from = models.DateTimeField(null=True)
    """None while the line is in use, and so after a crash."""

    def __str__(self) -> str:
        return f"Use of {self.url}"

    @classmethod
    def note(cls, port_id: int, url: str, reply_seconds: float, safe_from: datetime | None) -> None:
        with transaction.atomic():
            if Port.objects.filter(pk=port_id).exists():
                cls(port_id=port_id, url=url, reply_seconds=reply_seconds, safe_from=safe_from).save()
