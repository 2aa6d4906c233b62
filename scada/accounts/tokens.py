"""Bearer tokens, and the groups that give a role."""

import hashlib
import secrets

from django.contrib.auth.models import Group, User

from scada.accounts.models import GroupRole, Role, Token
from scada.plant.models import Site

# Written out, since it is on the path of every request and control.
_HOLDER = """
SELECT holder.*, token.role AS token_role FROM accounts_token token JOIN auth_user holder ON holder.id = token.user_id
WHERE token.digest = %s AND holder.is_active
"""


def _digest(token: str) -> str:
    # A token is 256 random bits, so a slow hash would add nothing.
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def create_token(user: User, role: Role) -> str:
    token = f"ll_{secrets.token_urlsafe(32)}"
    Token.objects.create(user=user, digest=_digest(token), hint=token[:7], role=role)
    return token


def find_token(authorization: str) -> Token | None:
    """From the value of an Authorization header. Only its user and its role are filled in."""
    scheme, _, token = authorization.partition(" ")
    if scheme.lower() != "bearer":
        return None
    found = next(iter(User.objects.raw(_HOLDER, [_digest(token.strip())])), None)
    return Token(user=found, role=vars(found)["token_role"]) if found else None


def group_for(role: Role, site: Site | None = None) -> Group:
    """The group named "operator", or "operator at plant", made if need be."""
    group, _ = Group.objects.get_or_create(name=f"{role.label} at {site.name}" if site else role.label)
    held, made = GroupRole.objects.get_or_create(group=group, defaults={"role": role, "all_sites": site is None})
    if made and site:
        held.sites.add(site)
    return group
