"""Bearer tokens, and the groups that give a role."""

import hashlib
import secrets

from django.contrib.auth.models import Group, User

from scada.accounts.models import GroupRole, Role, Token
from scada.plant.models import Site


def _digest(token: str) -> str:
    # A token is 256 random bits, so a slow hash would add nothing.
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def create_token(user: User, role: Role) -> str:
    token = f"ll_{secrets.token_urlsafe(32)}"
    Token.objects.create(user=user, digest=_digest(token), hint=token[:7], role=role)
    return token


def find_token(authorization: str) -> Token | None:
    """From the value of an Authorization header."""
    scheme, _, token = authorization.partition(" ")
    if scheme.lower() != "bearer":
        return None
    return Token.objects.select_related("user").filter(digest=_digest(token.strip()), user__is_active=True).first()


def group_for(role: Role, site: Site | None = None) -> Group:
    """The group named "operator", or "operator at plant", made if need be."""
    group, _ = Group.objects.get_or_create(name=f"{role.label} at {site.name}" if site else role.label)
    held, made = GroupRole.objects.get_or_create(group=group, defaults={"role": role, "all_sites": site is None})
    if made and site:
        held.sites.add(site)
    return group
