"""The data directory, and the private things that live in it."""

import hashlib
import os
import secrets
import tempfile
from pathlib import Path

from django.core.exceptions import ImproperlyConfigured

PACKAGE = Path(__file__).resolve().parent
IN_CHECKOUT = (PACKAGE.parent / "manage.py").exists()
MAX_SOCKET_PATH = 100


def default_data_dir(name: str) -> Path:
    if IN_CHECKOUT:
        return PACKAGE.parent / "data" / name
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "longline" / name


def open_data_dir() -> Path:
    path = Path(os.environ.get("LONGLINE_DATA_DIR") or default_data_dir("plant")).expanduser().absolute()
    try:
        path.mkdir(parents=True, exist_ok=True, mode=0o700)
        if path.stat().st_mode & 0o077:
            path.chmod(0o700)
        if not (path / "secret_key").exists():
            _make_secret_key(path)
    except OSError as error:
        raise ImproperlyConfigured(
            f"Cannot use {path} as the data directory: {error.strerror}. Set LONGLINE_DATA_DIR to a folder of your own."
        ) from error
    return path


def _make_secret_key(folder: Path) -> None:
    # Linked into place, so that commands starting together agree on one whole key.
    with tempfile.NamedTemporaryFile("w", dir=folder) as draft:
        draft.write(secrets.token_urlsafe(50))
        draft.flush()
        os.fsync(draft.fileno())
        try:
            os.link(draft.name, folder / "secret_key")
        except FileExistsError:
            return


def valkey_socket(data_dir: Path) -> Path:
    """Inside the data directory, unless that path is too long for a unix socket or unfit for a URL."""
    inside = data_dir / "valkey.sock"
    if len(bytes(inside)) <= MAX_SOCKET_PATH and not set(str(inside)) & set("?#%; "):
        return inside
    folder = Path(f"/tmp/longline-{os.getuid()}")
    folder.mkdir(exist_ok=True, mode=0o700)
    if (status := folder.lstat()).st_uid != os.getuid() or status.st_mode & 0o077:
        raise ImproperlyConfigured(f"{folder} is not private to this user. Remove it, or use a shorter data directory.")
    return folder / f"{hashlib.sha256(bytes(data_dir)).hexdigest()[:16]}.sock"
