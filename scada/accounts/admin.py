"""Users, their groups and their tokens. Only a superuser manages these."""

from typing import Any

from django.contrib import admin, messages
from django.contrib.auth.admin import GroupAdmin, UserAdmin
from django.contrib.auth.models import Group, User
from django.http import HttpRequest

from scada.accounts.models import GroupRole, Role, Token
from scada.accounts.tokens import create_token
from scada.events.changes import JournalledAdmin

admin.site.unregister([User, Group])


@admin.register(User)
class PeopleAdmin(JournalledAdmin, UserAdmin[User]):
    list_display = ["username", "roles", "is_active", "is_superuser", "last_login"]
    list_filter = ["groups", "is_active"]
    readonly_fields = ["last_login"]
    fieldsets = [
        (None, {"fields": ["username", "password", "first_name", "last_name", "email", "last_login"]}),
        ("What they may do", {"fields": ["is_active", "groups", "is_superuser"]}),
    ]
    add_fieldsets = [(None, {"fields": ["username", "usable_password", "password1", "password2", "groups"]})]

    @admin.display
    def roles(self, user: User) -> str:
        return ", ".join(group.name for group in user.groups.all())


class RoleInline(admin.StackedInline[GroupRole, Group]):
    model = GroupRole
    filter_horizontal = ["sites"]
    min_num = 1
    can_delete = False


@admin.register(Group)
class RolesAdmin(JournalledAdmin, GroupAdmin):
    fields = ["name"]
    list_display = ["name", "role"]
    inlines = [RoleInline]


@admin.register(Token)
class TokenAdmin(JournalledAdmin):
    list_display = ["hint", "user", "role", "created"]
    fields = ["user", "role"]

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def save_model(self, request: HttpRequest, obj: Token, form: Any, change: bool) -> None:
        token = create_token(obj.user, Role(obj.role))
        obj.pk = obj.user.tokens.latest("pk").pk
        obj.refresh_from_db()
        messages.warning(request, f"Copy the token now, since it is not shown again: {token}")
