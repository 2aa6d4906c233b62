"""The historian's tables. Times are in ms since 1970.

Rows name their point by a plain id, so that deleting a point is quick. The retention service removes its history
afterwards.
"""

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from scada.plant.models import Point
from scada.plant.models.fields import finite

PARTITION_POINTS = 128
"""Points with neighbouring ids share a partition. This is part of the stored format."""


class Chunk(models.Model):
    """A stretch of one point's samples. A point's chunks never overlap."""

    point_id = models.BigIntegerField()
    first_ms = models.BigIntegerField()
    last_ms = models.BigIntegerField()
    samples = models.IntegerField()
    outline = models.BinaryField(null=True)
    """The few samples that stand for it in a long trend. None if it holds text or long integers."""
    data = models.BinaryField()

    class Meta:
        indexes = [models.Index(fields=["point_id", "last_ms"])]

    def __str__(self) -> str:
        return f"{self.samples} samples of point {self.point_id}"


class Summary(models.Model):
    """A stretch of one point's hourly summaries, made when its samples expired."""

    point_id = models.BigIntegerField()
    first_ms = models.BigIntegerField()
    last_ms = models.BigIntegerField()
    """The start of its last hour."""
    data = models.BinaryField()

    class Meta:
        indexes = [models.Index(fields=["point_id", "last_ms"])]

    def __str__(self) -> str:
        return f"Hourly summaries of point {self.point_id}"


class Partition(models.Model):
    """Counts its points' chunks and summaries, and lets one writer at a time change them."""

    number = models.BigIntegerField(primary_key=True)
    revision = models.BigIntegerField(default=0)
    samples = models.BigIntegerField(default=0)
    size = models.BigIntegerField(default=0)

    class Meta:
        db_table = "history_shelf"

    def __str__(self) -> str:
        return f"Partition {self.number}"


class BufferRow(models.Model):
    """What one of the recorder's commits brought to a partition, until it is sealed into chunks."""

    shelf = models.BigIntegerField(db_index=True)
    first_ms = models.BigIntegerField()
    last_ms = models.BigIntegerField()
    samples = models.IntegerField()
    data = models.BinaryField()

    class Meta:
        db_table = "history_head"

    def __str__(self) -> str:
        return f"{self.samples} samples for partition {self.shelf}"


class LastValueRow(models.Model):
    """The last reading of each of a partition's points, stored or not. It tells a steady value from a silent one."""

    shelf = models.BigIntegerField(primary_key=True)
    data = models.BinaryField()

    class Meta:
        db_table = "history_watch"

    def __str__(self) -> str:
        return f"Last readings of partition {self.shelf}"


class Checkpoint(models.Model):
    """The one row says which recorder may write, and the last entry of the stream that is stored."""

    owner = models.CharField(max_length=32)
    entry = models.CharField(max_length=48, blank=True)

    class Meta:
        db_table = "history_bookmark"

    def __str__(self) -> str:
        return self.entry


class SimulatedRange(models.Model):
    point = models.OneToOneField(Point, models.CASCADE, primary_key=True, related_name="+")
    until_ms = models.BigIntegerField()

    class Meta:
        db_table = "history_inventedpast"
        verbose_name = "simulated history"
        verbose_name_plural = "simulated histories"

    def __str__(self) -> str:
        return str(self.point)


class SizeSample(models.Model):
    """The history's size at one time, from which its growth is worked out."""

    time_ms = models.BigIntegerField(primary_key=True)
    size = models.BigIntegerField()

    class Meta:
        db_table = "history_measurement"

    def __str__(self) -> str:
        return f"{self.size} bytes"


def _days(what: str, more: str = "") -> "models.PositiveIntegerField[int | None, int | None]":
    return models.PositiveIntegerField(
        f"keep {what} for (days)",
        null=True,
        blank=True,
        validators=[MinValueValidator(1), MaxValueValidator(36500)],
        help_text=f"{more} Empty: for ever.".lstrip(),
    )


class Retention(models.Model):
    """The one row says how long things are kept."""

    raw_days = _days("samples", "Older samples are replaced by hourly summaries.")
    summary_days = _days("hourly summaries")
    archive_days = _days("archive records", "Devices' own records, such as hourly gas volumes. Bills may rest on them.")
    journal_days = _days("the journal", "Also the alarm history.")
    max_megabytes = models.FloatField(
        "size cap (MB)",
        null=True,
        blank=True,
        validators=[finite, MinValueValidator(1)],
        help_text="Above it the oldest samples go, and then the oldest summaries. "
        "The last day and archive records always stay. Empty: no cap.",
    )

    class Meta:
        verbose_name = verbose_name_plural = "size and retention"

    def __str__(self) -> str:
        return "(all sites)"

    def clean(self) -> None:
        if self.raw_days and self.summary_days and self.summary_days < self.raw_days:
            raise ValidationError({"summary_days": "Summaries take the place of samples, so keep them no shorter."})
