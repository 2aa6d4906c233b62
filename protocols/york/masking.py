"""Keeps the password out of the line monitor and the dialogue."""

import re

from protocols.york.settings import PortOptions, compiled

MASK = "****"
DISTINCTIVE = 4
"""A password this long is hidden wherever it stands alone. A shorter one, such as 1, is too often a value."""

_NOISE = r"[^!-~\r\n]*"


def mask(data: bytes, options: PortOptions) -> bytes:
    """Hide the password where it is typed or echoed: a line to itself, first in the data or after a prompt."""
    password = options.password.get_secret_value()
    text = data.decode("latin-1")
    if password not in text:
        return data
    if len(password) >= DISTINCTIVE:
        return re.sub(rf"(?<![A-Za-z0-9]){re.escape(password)}(?![A-Za-z0-9])", MASK, text).encode("latin-1")

    def hide(found: re.Match[str]) -> str:
        *earlier, line = re.split(r"[\r\n]", text[: found.start()])
        before = re.sub(r"[^ -~]", "", line).strip()
        prompted = compiled(options.password_prompt).search(before) or (
            options.prompt and compiled(options.prompt).fullmatch(before)
        )
        welcomed = compiled(options.logged_on_pattern).search(text[found.end() :].lstrip())
        return MASK if prompted or (not before and (not earlier or welcomed)) else found[0]

    return re.sub(rf"{re.escape(password)}(?={_NOISE}(?:[\r\n]|\Z))", hide, text).encode("latin-1")
