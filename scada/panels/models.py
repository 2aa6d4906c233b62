from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from scada.controls.request import MAX_PULSE_MS
from scada.plant.models import Device, Point, Site
from scada.plant.models.fields import Named

MAX_ROWS = 4
MAX_COLUMNS = 40
MAX_KEYS = 32
MAX_SCREEN = 999
ALARM_SCREEN = 1000
"""The number under which the alarms' screen is reported."""


def _between(low: int, high: int) -> list[MinValueValidator | MaxValueValidator]:
    return [MinValueValidator(low), MaxValueValidator(high)]


class Panel(Named):
    class Look(models.TextChoices):
        GREEN = "green", "Green backlit LCD"
        BLUE = "blue", "Blue vacuum fluorescent"
        AMBER = "amber", "Amber LED"

    site = models.ForeignKey(Site, models.CASCADE, related_name="panels")
    device = models.ForeignKey(
        Device,
        models.RESTRICT,
        related_name="+",
        null=True,
        blank=True,
        help_text="This becomes the device's panel, and its points need only their names. "
        "If the device is a real panel, this mirrors it.",
    )
    rows = models.PositiveSmallIntegerField(default=2, validators=_between(1, MAX_ROWS))
    columns = models.PositiveSmallIntegerField(default=20, validators=_between(16, MAX_COLUMNS))
    look = models.CharField(max_length=8, choices=Look, default=Look.GREEN.value)
    trigger = models.ForeignKey(
        Point,
        models.RESTRICT,
        related_name="+",
        null=True,
        blank=True,
        help_text="When it changes to the number of a screen, that screen is shown.",
    )
    trigger_screen = models.PositiveSmallIntegerField(
        null=True, blank=True, help_text="Show this screen instead, for any value of the trigger but 0."
    )
    own_device = models.OneToOneField(Device, models.SET_NULL, related_name="+", null=True, editable=False)
    """Holds the points for its key states and its current screen."""

    class Meta:
        ordering = ["site__name", "name"]
        constraints = [models.UniqueConstraint(fields=["site", "name"], name="panel_name")]

    @property
    def ref(self) -> str:
        return f"{self.site.name}.{self.name}"


class Screen(models.Model):
    panel = models.ForeignKey(Panel, models.CASCADE, related_name="screens")
    number = models.PositiveSmallIntegerField(validators=_between(1, MAX_SCREEN))
    label = models.CharField(max_length=64, blank=True)
    lines = models.TextField(blank=True)

    class Meta:
        ordering = ["number"]
        constraints = [models.UniqueConstraint(fields=["panel", "number"], name="screen_number")]

    def __str__(self) -> str:
        return f"{self.number} {self.label}".strip()


class ShownPoint(models.Model):
    """Ties a name in a panel's lines to its point, which can then be renamed but not deleted."""

    panel = models.ForeignKey(Panel, models.CASCADE, related_name="shown_points")
    written = models.CharField(max_length=200)
    point = models.ForeignKey(Point, models.RESTRICT, related_name="+")

    class Meta:
        verbose_name = "field on a panel"
        verbose_name_plural = "fields on panels"

    def __str__(self) -> str:
        return f"{self.written} on {self.panel}"


class Action(models.TextChoices):
    NONE = "none", "Only its key state"
    SCREEN = "screen", "Go to a screen"
    ALARMS = "alarms", "Go to the alarms"
    SET = "set", "Set a value"
    TOGGLE = "toggle", "Toggle"
    MOMENTARY = "momentary", "On while held"
    RAISE = "raise", "Raise"
    LOWER = "lower", "Lower"
    COMMAND = "command", "Run a command"
    ACKNOWLEDGE = "acknowledge", "Acknowledge an alarm"


class Key(models.Model):
    panel = models.ForeignKey(Panel, models.CASCADE, related_name="keys")
    number = models.PositiveSmallIntegerField(validators=_between(1, MAX_KEYS), help_text="1 is F1.")
    label = models.CharField(max_length=32, blank=True)
    action = models.CharField(max_length=12, choices=Action, default=Action.NONE.value)
    screen = models.PositiveSmallIntegerField(null=True, blank=True)
    point = models.ForeignKey(Point, models.RESTRICT, related_name="+", null=True, blank=True)
    value = models.CharField(max_length=200, blank=True, help_text="A number, a state, or the command's argument.")
    duration_ms = models.PositiveIntegerField(
        "pulse (ms)",
        null=True,
        blank=True,
        validators=_between(1, MAX_PULSE_MS),
        help_text="For an output that is pulsed. An analog point moves by its step.",
    )
    device = models.ForeignKey(
        Device, models.RESTRICT, related_name="+", null=True, blank=True, help_text="Empty: the panel's."
    )
    command = models.CharField(max_length=64, blank=True, help_text="One of the device's commands or actions.")
    confirm = models.BooleanField("ask first", default=False)
    led = models.ForeignKey(Point, models.RESTRICT, related_name="+", null=True, blank=True, verbose_name="LED")
    led_value = models.CharField(
        "LED is lit at", max_length=200, blank=True, help_text="A number or a state. Empty: anything but 0."
    )

    class Meta:
        ordering = ["number"]
        constraints = [models.UniqueConstraint(fields=["panel", "number"], name="key_number")]

    def __str__(self) -> str:
        return f"F{self.number} {self.label}".strip()
