from django.contrib.auth.models import Group, User
from django.db import models

from scada.plant.models import Site


class Role(models.IntegerChoices):
    """Each may do all that the one before it may."""

    VIEWER = 1, "viewer"
    OPERATOR = 2, "operator"
    ENGINEER = 3, "engineer"


class GroupRole(models.Model):
    """What the members of a group may do, and where."""

    group = models.OneToOneField(Group, models.CASCADE, related_name="role")
    role = models.PositiveSmallIntegerField(
        choices=Role,
        help_text="A viewer looks, an operator also controls and handles alarms, an engineer also configures.",
    )
    all_sites = models.BooleanField(default=False)
    sites = models.ManyToManyField(
        Site, blank=True, related_name="+", help_text="Where the role holds, if not at all sites."
    )

    def __str__(self) -> str:
        return self.get_role_display()


class Token(models.Model):
    """Only its hash is stored."""

    user = models.ForeignKey(User, models.CASCADE, related_name="tokens")
    digest = models.CharField(max_length=64, unique=True, editable=False)
    hint = models.CharField("begins with", max_length=8, editable=False)
    role = models.PositiveSmallIntegerField(
        choices=Role, help_text="It never does more than this, whatever its user may."
    )
    all_sites = models.BooleanField(default=True, db_default=True, editable=False)
    """Stored, so that a token whose last site is deleted reaches none."""
    sites = models.ManyToManyField(
        Site, blank=True, related_name="+", help_text="It works only at these. With none ticked, wherever its user may."
    )
    own_role = models.BooleanField("holds its role itself", default=False, db_default=False, editable=False)
    """It was made on the command line for a user who lacks the role, and who must not gain it."""
    created = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return f"{self.hint}... of {self.user}"
