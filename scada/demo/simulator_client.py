"""Questions from the web process to the simulators' process, and their answers."""

import secrets
from collections.abc import Callable, Mapping
from typing import Any

import orjson

from protocols.errors import ProtocolError
from scada.bus import channels
from scada.bus.client import bus
from scada.errors import Invalid, Refusal

CHANNEL = "demo:field"
PATIENCE = 10
"""Seconds."""


class SimulatorsDown(Refusal):
    status = 503


def ask(kind: str, **details: Any) -> Any:
    key = f"{CHANNEL}:{secrets.token_hex(8)}"
    if channels.send(CHANNEL, {"answer_at": key, "kind": kind, **details}):
        for _ in range(PATIENCE):
            if popped := bus().blpop([key], timeout=1):
                answer = orjson.loads(popped[1])
                if "refused" in answer:
                    raise Invalid(answer["refused"])
                return answer["result"]
    raise SimulatorsDown("The simulators do not answer just now.")


def answer_next(questions: channels.Listener, obey: Callable[[Mapping[str, Any]], Any]) -> None:
    if question := questions.take():
        try:
            answer = {"result": obey(question)}
        except ProtocolError as error:
            answer = {"refused": error.describe()}
        key = question["answer_at"]
        bus().pipeline().rpush(key, orjson.dumps(answer, option=orjson.OPT_NON_STR_KEYS)).expire(
            key, PATIENCE
        ).execute()
