"""Writes down every value that the websocket presents as good."""

import json
import threading
import time
from contextlib import suppress

from websockets.exceptions import WebSocketException

from tests.stack import Socket
from tests.torture.facts import Shown


class Watcher:
    """A value stays on a screen until it is replaced, so each is written down again whenever a ping is answered."""

    def __init__(self, trace, product, editor):
        self._trace = trace
        self._product = product
        self._editor = editor
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._stay_connected, daemon=True)
        self._thread.start()

    def close(self):
        self._closed.set()
        self._thread.join()

    def _stay_connected(self):
        headers = {"Authorization": f"Bearer {self._product.tokens['viewer']}"}
        while not self._closed.wait(0.5):
            with suppress(OSError, WebSocketException), Socket(self._product, headers, close_timeout=1) as socket:
                self._watch(socket)

    def _watch(self, socket):
        subscribed = set()
        good = {}
        next_ping = 0
        while not self._closed.is_set():
            if time.monotonic() > next_ping:
                next_ping = time.monotonic() + 1
                refs = {point.ref for point in self._editor.points.values() if point.wired and not point.deleted}
                if refs - subscribed:
                    socket.send("subscribe", points=sorted(refs - subscribed))
                subscribed = refs
                good = {ref: value for ref, value in good.items() if ref in refs}
                socket.send("ping")
            try:
                message = json.loads(socket.connection.recv(0.5))
            except TimeoutError:
                continue
            if message["type"] == "values":
                socket.send("ack", seq=message["seq"])
                self._take(message["values"], good)
            elif message["type"] == "pong":
                for ref in good.keys() & subscribed:
                    self._trace.add(Shown, "socket", ref, good[ref])
            elif message["type"] == "error":
                subscribed = set()

    def _take(self, values, good):
        for ref, (value, quality, *_) in values.items():
            good.pop(ref, None)
            if quality == "good":
                good[ref] = value
                self._trace.add(Shown, "socket", ref, value)
