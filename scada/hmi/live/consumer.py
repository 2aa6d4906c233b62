"""`/ws/live`: one client's conversation."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any

import numpy as np
import orjson
from autobahn.exception import Disconnected
from channels.consumer import get_handler_name
from channels.generic.websocket import AsyncWebsocketConsumer
from django.core.exceptions import PermissionDenied
from django.db import Error as DatabaseError
from django.http import Http404
from numpy.typing import NDArray
from pydantic import BaseModel, Field, ValidationError

from scada.accounts.access import Access, Role
from scada.api.errors import explain
from scada.bus.readings import now_ms
from scada.controls.intent import Forbidden, Invalid, Refusal
from scada.hmi.features import feature_modules
from scada.hmi.live.blocking import off_loop
from scada.hmi.live.credentials import Credentials, RecentAccess, origin_allowed
from scada.hmi.live.handlers import HANDLERS, Handler, Peer, Reply
from scada.hmi.live.hub import hub
from scada.hmi.live.subscription import Subscription
from scada.loops import OUTAGES
from scada.plant.catalog import Catalog, catalog

MAX_MESSAGE_BYTES = 4 * 2**20
MAX_POINTS = 20_000
WINDOW = 16
"""`values` messages that may be unacknowledged. Beyond that a client gets nothing until it catches up."""
LOGGED_OUT = 4401
REMEMBERED_CONTROLS = 200

feature_modules("messages")
_recent = RecentAccess()

Refs = Annotated[list[Annotated[str, Field(max_length=250)]], Field(max_length=MAX_POINTS)]


class Points(BaseModel):
    points: Refs
    refresh: float | None = Field(None, ge=0.001, le=86400)


class LiveConsumer(AsyncWebsocketConsumer):  # type: ignore[misc]
    peer: Peer

    def __init__(self) -> None:
        super().__init__()
        self._subscription = Subscription(refresh_ms=10_000)
        self._refs: dict[str, None] = {}
        self._resolved_for: tuple[Access, Catalog] | None = None
        self._sent = self._acknowledged = 0
        self._control_states: dict[int, str] = {}
        self._held_controls: list[dict[str, Any]] | None = None
        self._open = False

    async def __call__(self, *arguments: Any) -> None:
        try:
            await super().__call__(*arguments)
        finally:
            self._open = False
            hub.leave(self)
            for farewell in list(self.peer.on_close.values()) if hasattr(self, "peer") else ():
                with suppress(Refusal, *OUTAGES):
                    await off_loop(farewell)

    async def dispatch(self, message: dict[str, Any]) -> None:
        # Channels' own would visit a thread for each acknowledgement, to close connections that are not there.
        await getattr(self, get_handler_name(message))(message)

    async def websocket_disconnect(self, message: dict[str, Any]) -> None:
        self._open = False
        await super().websocket_disconnect(message)

    async def connect(self) -> None:
        self._credentials, access = Credentials.of(self.scope), None
        if self.scope["path"].rstrip("/") == "/ws/live" and origin_allowed(self.scope):
            with suppress(DatabaseError):
                access = await off_loop(self._credentials.access)
        if access is None:
            await self.close()
            return
        self.peer = Peer(access, (self.scope.get("client") or [""])[0])
        await hub.join(self)
        await self.accept()
        self._open = True

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        message: dict[str, Any] = {}
        try:
            message = _parse(text_data)
            reply = await self._answer(message) if self._open else None
        except (Refusal, Http404, PermissionDenied, ValidationError, *OUTAGES) as error:
            status, detail = explain(error)
            reply = {"type": "error", "status": status, "detail": detail}
        held, self._held_controls = self._held_controls, None
        if reply:
            if reply["type"] == "control":
                self._is_news(reply)
            await self._send({**reply, "tag": message["tag"]} if "tag" in message else reply)
        for control in held or ():
            await self._pass_on(control)

    async def _answer(self, message: dict[str, Any]) -> Reply:
        match message["type"]:
            case "ack":
                if not isinstance(seq := message.get("seq"), int):
                    raise Invalid("An ack needs the seq of the values message that it answers.")
                stalled = self._sent - self._acknowledged >= WINDOW
                self._acknowledged = max(self._acknowledged, min(seq, self._sent))
                if stalled:
                    await self.push_values()
                return None
            case "ping":
                return {"type": "pong", "time": now_ms()}
            case "subscribe" | "unsubscribe":
                return await self._change_points(Points.model_validate(message), message["type"] == "subscribe")
            case kind if kind in HANDLERS:
                self._held_controls = []  # News of a control must not overtake the reply about it.
                return await off_loop(self._handle, HANDLERS[kind], message)
        raise Invalid(f"There is no message type '{message['type'][:40]}'.")

    def _handle(self, handler: Handler, message: dict[str, Any]) -> Reply:
        if handler.acts:
            if (access := self._credentials.access()) is None:
                raise Forbidden("You are no longer logged in.")
            self.peer.access = access
        return handler.run(self.peer, handler.model.model_validate(message))

    async def _change_points(self, asked: Points, adding: bool) -> Reply:
        named = dict.fromkeys(asked.points)
        refs = self._refs | named if adding else {ref: None for ref in self._refs if ref not in named}
        if len(refs) > MAX_POINTS:
            raise Invalid(f"One socket may subscribe to {MAX_POINTS:,} points. Open another for more.")
        plant = await off_loop(catalog)
        self._refs = refs
        if asked.refresh:
            self._subscription.refresh_ms = round(asked.refresh * 1000)
        self._resolve(plant)
        if not adding:
            return None
        self._subscription.forget(set(named))
        await self.push_values()
        if missing := [ref for ref in named if ref not in self._subscription.points]:
            detail = f"There is no point '{missing[0]}'" + (f", nor {len(missing) - 1} more." if missing[1:] else ".")
            return {"type": "error", "status": 404, "detail": detail, "points": missing}
        return None

    def _resolve(self, plant: Catalog) -> list[str]:
        """Gives the references that no longer name a point which this client may see."""
        found = (plant.points_by_ref.get(ref) for ref in self._refs)
        points = [point for point in found if point and self.peer.access.may(Role.VIEWER, point.site.id)]
        earlier, self._resolved_for = self._subscription, (self.peer.access, plant)
        self._subscription = Subscription(points, earlier.refresh_ms, earlier)
        hub.subscriptions_changed()
        return [ref for ref in earlier.points if ref in self._refs and ref not in self._subscription.points]

    @property
    def point_ids(self) -> NDArray[np.int64]:
        return self._subscription.ids

    async def push_values(self) -> None:
        ready = self._refs and self._sent - self._acknowledged < WINDOW
        if ready and (changes := self._subscription.changes(hub.table, now_ms())):
            await self._send_values(changes)

    async def _send_values(self, body: Mapping[str, Any]) -> None:
        self._sent += 1
        await self._send({"type": "values", "seq": self._sent, **body})

    async def hear(self, announcement: Mapping[str, Any]) -> None:
        site, topic = announcement["site"], announcement["topic"]
        if topic is not None and topic not in self.peer.topics:
            return
        if (site is not None or announcement["everywhere"]) and not self.peer.access.may(Role.VIEWER, site):
            return
        for message in announcement["messages"]:
            await self._pass_on(message)

    async def _pass_on(self, message: dict[str, Any]) -> None:
        if message["type"] == "control":
            if message["user"] != self.peer.access.name and "controls" not in self.peer.topics:
                return
            if self._held_controls is not None:
                self._held_controls.append(message)
                return
            if not self._is_news(message):
                return
        await self._send(message)

    def _is_news(self, control: Mapping[str, Any]) -> bool:
        """A control's state arrives both as a reply and as an announcement, in either order."""
        told, state = self._control_states.get(control["id"]), control["state"]
        if told and (state in (told, "selected") or (state == "sent" and told != "selected")):
            return False
        self._control_states[control["id"]] = state
        if len(self._control_states) > REMEMBERED_CONTROLS:
            del self._control_states[next(iter(self._control_states))]
        return True

    async def review(self) -> None:
        if not self._open:
            return
        access, plant = await _recent.look_up(self._credentials)
        if access is None:
            self._open = False
            await self.close(LOGGED_OUT)
        elif (access, plant) != self._resolved_for:
            self.peer.access = access
            if gone := self._resolve(plant):
                await self._send_values({"values": {ref: [None, "unknown", None] for ref in gone}})

    async def _send(self, message: Mapping[str, Any]) -> None:
        if self._open:
            # Daphne knows that a client has left a moment before it tells the consumer.
            with suppress(Disconnected):
                await self.send(orjson.dumps(message).decode())


def _parse(text: str | None) -> dict[str, Any]:
    with suppress(orjson.JSONDecodeError):
        if isinstance(message := orjson.loads(text or ""), dict) and isinstance(message.get("type"), str):
            if not isinstance(message.get("tag"), str | int | None):
                raise Invalid("A tag is text or a whole number.")
            return message
    raise Invalid('A message is JSON text, such as {"type": "subscribe", "points": ["site.device.point"]}.')
