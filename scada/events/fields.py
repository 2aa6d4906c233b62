"""Text and JSON that both databases take, and give back alike. Much of it comes from devices and strangers."""

import json
import math
from typing import Any


def storable_text(text: str) -> str:
    """PostgreSQL refuses a NUL, and neither database takes a lone surrogate."""
    return text.replace("\0", "\ufffd").encode(errors="replace").decode()


def storable(value: Any) -> Any:
    match value:
        case str():
            return storable_text(value)
        case float() if not math.isfinite(value):
            return None
        case dict():
            return {storable(key): storable(each) for key, each in value.items()}
        case list() | tuple():
            return [storable(each) for each in value]
    return value


class ValueEncoder(json.JSONEncoder):
    def encode(self, o: Any) -> str:
        return super().encode(storable(o))


class ValueDecoder(json.JSONDecoder):
    """PostgreSQL gives 3.4e38 back as 39 digits, which no point's integer has and orjson will not write."""

    def __init__(self) -> None:
        super().__init__(
            parse_int=lambda digits: whole if -(2**63) <= (whole := int(digits)) < 2**64 else float(digits)
        )
