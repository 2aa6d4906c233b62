"""What engineers configure on a point."""

from collections.abc import Iterator

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from scada.plant.models import Point
from scada.plant.models.fields import MAX_PERIOD, PERIOD_LIMITS, finite

RULES = "alarm rules"
"""The revision topic."""
MAX_VALUES = 1000


class Kind(models.TextChoices):
    HIGH = "high"
    HIGH_HIGH = "high_high", "High-high"
    LOW = "low"
    LOW_LOW = "low_low", "Low-low"
    RATE = "rate", "Rate of change"
    DEVIATION = "deviation", "Deviation from another point"
    STATE = "state", "State or code"
    QUALITY = "quality", "Bad or stale quality"


class Priority(models.TextChoices):
    URGENT = "urgent"
    HIGH = "high"
    MEDIUM = "medium"
    LOW = "low"


RANKS = {name: rank for rank, name in enumerate(Priority.values, 1)}
LIMIT_KINDS = (Kind.HIGH, Kind.HIGH_HIGH, Kind.LOW, Kind.LOW_LOW)


def rule_key(rule_id: int) -> str:
    """The key of a rule's alarm."""
    return f"rule:{rule_id}"


def rule_id_of(key: str) -> int:
    """0 for the key of any other alarm."""
    number = key.removeprefix("rule:")
    return int(number) if number.isdecimal() else 0


def whole_numbers(values: object) -> None:
    if not isinstance(values, list) or not all(isinstance(each, int) and abs(each) < 2**53 for each in values):
        raise ValidationError("Give a list of whole numbers, as in [1, 2].")
    if len(values) > MAX_VALUES:
        raise ValidationError(f"An alarm can list up to {MAX_VALUES:,} values.")


class AlarmRule(models.Model):
    point = models.ForeignKey(Point, models.CASCADE, related_name="alarms")
    kind = models.CharField(max_length=16, choices=Kind)
    limit = models.FloatField(
        null=True, blank=True, validators=[finite], help_text="In the point's unit; for a rate, in that unit a minute."
    )
    values = models.JSONField(
        default=list,
        blank=True,
        validators=[whole_numbers],
        help_text="The states or codes that are an alarm. Empty: any but 0.",
    )
    priority = models.CharField(max_length=8, choices=Priority, default=Priority.MEDIUM.value)
    deadband = models.FloatField(
        default=0.0,
        validators=[finite, MinValueValidator(0)],
        help_text="How far back inside the limit the value must come for the alarm to clear.",
    )
    on_delay = models.FloatField("on-delay (s)", default=0.0, validators=[finite, *PERIOD_LIMITS])
    off_delay = models.FloatField("off-delay (s)", default=0.0, validators=[finite, *PERIOD_LIMITS])
    window = models.FloatField(
        "rate window (s)",
        default=60.0,
        validators=[finite, MinValueValidator(0.1), MaxValueValidator(MAX_PERIOD)],
        help_text="A rate is measured over this long.",
    )
    message = models.CharField(max_length=200, blank=True, help_text="Empty: made from the point's label.")
    guidance = models.CharField(max_length=500, blank=True, help_text="What the operator should do about it.")
    other_point = models.ForeignKey(
        Point, models.RESTRICT, related_name="+", null=True, blank=True, help_text="What a deviation is measured from."
    )
    suppress_point = models.ForeignKey(
        Point,
        models.RESTRICT,
        related_name="+",
        null=True,
        blank=True,
        help_text="There is no alarm while this point has the suppress value.",
    )
    suppress_value = models.FloatField(default=0.0, validators=[finite], help_text="Off is 0 and on is 1.")

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"{self.point} {self.kind}"

    @property
    def key(self) -> str:
        return rule_key(self.pk)

    def clean(self) -> None:
        if self.kind not in Kind.values:
            return
        mistakes = dict(self.mistakes())
        if mistakes:
            raise ValidationError(mistakes)

    def mistakes(self) -> Iterator[tuple[str, str]]:
        """Fields that do not go together, each with the cause."""
        measured = self.kind not in (Kind.STATE, Kind.QUALITY)
        this = f"A {self.kind} alarm"
        if measured and self.limit is None:
            yield "limit", f"{this} needs a limit."
        elif not measured and self.limit is not None:
            hint = " List its codes in values." if self.kind == Kind.STATE else ""
            yield "limit", f"{this} has no limit.{hint}"
        elif self.kind in (Kind.RATE, Kind.DEVIATION) and self.limit is not None:
            if self.limit <= 0:
                yield "limit", f"{this} works in both directions, so its limit must be above 0."
            elif self.deadband >= self.limit:
                yield "deadband", "It must be less than the limit, or the alarm could never clear."
        if not measured and self.deadband:
            yield "deadband", f"{this} has no deadband. Use a delay to steady it."
        if self.values and self.kind != Kind.STATE:
            yield "values", "Only a state alarm has values."
        if self.kind != Kind.DEVIATION and self.other_point_id:
            yield "other_point", "Only a deviation alarm has another point."
        elif self.kind == Kind.DEVIATION and self.other_point_id in (None, self.point_id):
            yield "other_point", f"{this} needs another point to compare with."
