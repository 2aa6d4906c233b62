from django.core.validators import MinValueValidator
from django.db import models

from scada.plant.models import Point
from scada.plant.models.fields import PERIOD_LIMITS, finite


class AlarmRule(models.Model):
    point = models.ForeignKey(Point, models.CASCADE, related_name="alarms")
    kind = models.CharField(
        max_length=16,
        choices=[
            (kind, kind) for kind in ("high", "high_high", "low", "low_low", "rate", "deviation", "state", "quality")
        ],
    )
    limit = models.FloatField(null=True, blank=True, validators=[finite])
    values = models.JSONField(default=list, blank=True)
    priority = models.CharField(
        max_length=8, choices=[(name, name) for name in ("urgent", "high", "medium", "low")], default="medium"
    )
    deadband = models.FloatField(default=0.0, validators=[finite, MinValueValidator(0)])
    on_delay = models.FloatField(default=0.0, validators=[finite, *PERIOD_LIMITS])
    off_delay = models.FloatField(default=0.0, validators=[finite, *PERIOD_LIMITS])
    message = models.CharField(max_length=200, blank=True)
    guidance = models.CharField(max_length=500, blank=True)
    other_point = models.ForeignKey(Point, models.RESTRICT, related_name="+", null=True, blank=True)
    suppress_point = models.ForeignKey(Point, models.RESTRICT, related_name="+", null=True, blank=True)
    suppress_value = models.FloatField(default=0.0, validators=[finite])

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"{self.point} {self.kind}"
