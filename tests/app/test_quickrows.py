from django.contrib.auth.models import User
from django.utils import timezone

from scada.accounts.models import Role
from scada.accounts.tokens import create_token, find_token
from scada.controls.models import Control
from scada.controls.transitions import fetch


def typed_fields(row):
    return {name: (type(value), value) for name, value in vars(row).items() if not name.startswith("_")}


def test_a_control_is_read_as_the_orm_reads_it(db):
    values = {"old": "1", "new": 2**64 - 1, "raw": True, "agrees": False, "deadline": timezone.now()}
    stored = Control.objects.create(site_id=1, device_id=2, user="olive", **values)
    assert typed_fields(fetch(stored.pk)) == typed_fields(Control.objects.get())
    assert fetch(stored.pk + 1) is None


def test_a_tokens_user_is_read_as_the_orm_reads_it(db):
    token = create_token(User.objects.create(username="olive"), Role.OPERATOR)
    assert typed_fields(find_token(f"Bearer {token}").user) == typed_fields(User.objects.get())
