"""Recipients, who is told of what, and what was sent."""

from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest

from scada.accounts.access import Role, access_of
from scada.alarms.delivery import understood
from scada.alarms.models import Notice, NoticeRule, Recipient
from scada.alarms.tasks import attempt
from scada.configure.admin.base import ForEngineers
from scada.events.changes import JournalledAdmin


def _at_all_sites(request: HttpRequest) -> bool:
    return access_of(request).may(Role.ENGINEER, None)


class ForAdministrators(JournalledAdmin):
    """A URL makes the server connect to wherever it says, and a notice may speak of any site."""

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return _at_all_sites(request)

    has_add_permission = has_change_permission = has_delete_permission = has_view_permission

    def has_module_permission(self, request: HttpRequest) -> bool:
        return _at_all_sites(request)


class RecipientForm(forms.ModelForm[Recipient]):
    url = forms.CharField(
        label="Apprise URL",
        max_length=2000,
        widget=forms.PasswordInput({"autocomplete": "new-password", "class": "vTextField"}),
        help_text="Such as mailtos://user:password@example.com?to=duty@example.com, or json://host/path for a webhook. "
        "It is never shown again.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial.pop("url", None)
        if self.instance.pk:
            self.fields["url"].required = False
            self.fields["url"].help_text += " Empty: keep the stored one."

    def clean_url(self) -> str:
        url: str = self.cleaned_data["url"]
        if url and not understood(url):
            raise forms.ValidationError(
                "Apprise does not understand this URL. It begins with a service, such as mailtos:// or json://."
            )
        return url or self.instance.url


@admin.register(Recipient)
class RecipientAdmin(ForAdministrators):
    form = RecipientForm
    fields = ["name", "url"]
    list_display = ["name", "last_notice"]
    actions = ["send_test"]

    def last_notice(self, recipient: Recipient) -> str:
        notice = recipient.notices.first()
        return f"{notice.created:%Y-%m-%d %H:%M} UTC, {notice.outcome}. {notice.problem}" if notice else "None yet"

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        """Its notices go with it, although nobody may delete one by itself."""
        names, counts, _, protected = super().get_deleted_objects(objs, request)
        return [name for name in names if isinstance(name, str)], counts, set(), protected

    @admin.action(description="Send test notice", permissions=["change"])
    def send_test(self, request: HttpRequest, recipients: QuerySet[Recipient]) -> None:
        body = f"{request.user.get_username()} sent this test. Notices of alarms will arrive the same way."
        for recipient in recipients:
            notice = Notice(recipient=recipient, title="Test notice from Longline", body=body, attempts=1)
            attempt(notice)
            if notice.problem:
                messages.error(request, f"The test notice to {recipient} failed. {notice.problem}")
            else:
                messages.success(request, f"The test notice to {recipient} was sent.")


@admin.register(Notice)
class NoticeAdmin(ForAdministrators):
    list_display = ["created", "recipient", "title", "outcome", "attempts", "problem"]
    list_filter = ["outcome", "recipient"]
    list_select_related = ["recipient"]

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    has_change_permission = has_delete_permission = has_add_permission


@admin.register(NoticeRule)
class NoticeRuleAdmin(ForEngineers, JournalledAdmin):
    list_display = ["__str__", "priority", "delay", "second_recipient", "second_delay"]
    list_select_related = ["site", "recipient", "second_recipient"]

    def site_of(self, obj: NoticeRule) -> int | None:
        return obj.site_id

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return access_of(request).limit(super().get_queryset(request), "site_id", Role.ENGINEER)

    def formfield_for_foreignkey(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.name == "site" and not _at_all_sites(request):
            kwargs |= {"required": True, "help_text": ""}
        return super().formfield_for_foreignkey(db_field, request, **kwargs)
