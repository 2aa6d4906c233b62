"""One poll of the host: a stream or a single read, and the repairs that a stream may need."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence

from protocols.driver import Next
from protocols.errors import DeviceError, Unanswered
from protocols.host import Host
from protocols.optrol import codes
from protocols.optrol.addresses import Field
from protocols.optrol.codec import Block, Op, Word
from protocols.optrol.link import Link
from protocols.optrol.planning import Fetch
from protocols.optrol.settings import Layout
from protocols.specs import PointSpec
from protocols.values import Value


def status_fault(reply: Block, layout: Layout) -> DeviceError | None:
    if not codes.suspect(reply.code, layout):
        return None
    words = codes.describe(reply.code, layout)
    return DeviceError(f"Unit {reply.unit} sent {reply.word} with {words}", code=reply.code, cure=codes.CURE)


class Reader:
    def __init__(
        self,
        link: Link,
        host: Host,
        unit: int,
        fetch: Fetch,
        fields: Mapping[Word, Sequence[Field]],
        *,
        adapts: bool,
        seen: Callable[[Word, int], None] | None = None,
    ) -> None:
        self._link = link
        self._host = host
        self._unit = unit
        self._fetch = fetch
        self._fields = {word: fields[word] for word in fetch.words}
        self._adapts = adapts
        self._seen = seen
        self.points = [field.point for word in fetch.words for field in fields[word]]
        self._streamed: frozenset[Word] | None = None
        """What the remote really sends in this stream, once one has been heard to its end."""
        self._left: deque[Word] = deque()
        self._faults: list[DeviceError | Unanswered] = []
        self._answered = False
        self._tries = 0

    def forget(self) -> None:
        self._streamed = None
        self._left.clear()

    def run(self) -> Next | None:
        """One exchange at a time, so that controls can come in between."""
        try:
            if self._left:
                self._read_next()
            else:
                self._begin()
        except Unanswered:
            self.forget()
            raise
        if self._left:
            return Next.CONTINUE
        if len(self._faults) == len(self._fields):
            raise self._faults[0]
        return None

    def _begin(self) -> None:
        self._faults = []
        self._answered = False
        self._tries = 0
        if not self._worth_streaming():
            self._left.extend(self._fields)
            self._read_next()
            return
        heard = self._stream()
        self._answered = True
        self._left.extend(word for word in self._fields if word not in heard)

    def _worth_streaming(self) -> bool:
        if self._streamed is None or not self._adapts:
            return bool(self._fetch.streamed)
        time = self._link.wire.exchange_time
        return time(len(self._streamed)) < len(self._streamed & self._fields.keys()) * time(1)

    def _stream(self) -> set[Word]:
        link = self._link
        request = Block(Op.STREAM, self._unit, self._fetch.words[0].channel, self._fetch.words[-1].channel)
        last = max(self._streamed or self._fetch.streamed)
        heard: dict[Word, Block] = {}
        reply: Block | None = link.exchange(request)
        # A word heard twice ends it too: a remote that babbles must not hold the line for ever.
        while reply and reply.word not in heard:
            heard[reply.word] = reply
            if reply.word < last:
                reply = link.receive(request, link.line.settings.timeout)
            elif reply.word == last and self._streamed:
                break
            else:  # a stream has no end marker, so listen for words that were not expected
                reply = link.receive(request, link.wire.options.stream_end_ms / 1000)
        if max(heard) < last and self._streamed:  # cut short, or the remote has changed
            link.line.pause(link.line.settings.quiet)
            link.late.missed(self._unit)
            self._streamed = None
        elif link.clean:
            self._streamed = frozenset(heard)
        self._deliver([block for word, block in heard.items() if word in self._fields])
        return set(heard)

    def _read_next(self) -> None:
        word = self._left[0]
        try:
            self._deliver([self._link.exchange(Block(Op.READ, self._unit, *word))])
            self._answered = True
            if self._streamed and word not in self._streamed and not self._faults:
                self._streamed |= {word}  # it exists, so the stream that lacked it was not whole
        except Unanswered as fault:
            if not self._answered:
                raise
            self._tries += 1
            if self._tries < self._link.line.settings.tries:
                return
            self._streamed = None
            self._lose(word, fault)
        self._tries = 0
        self._left.popleft()

    def _deliver(self, replies: Sequence[Block]) -> None:
        points: list[PointSpec] = []
        values: list[Value] = []
        for reply in replies:
            if fault := status_fault(reply, self._link.wire.options):
                self._lose(reply.word, fault)
                continue
            if self._seen:
                self._seen(reply.word, reply.data or 0)
            for field in self._fields[reply.word]:
                points.append(field.point)
                values.append(field.extract(reply.data or 0))
        if points:
            self._host.readings(points, values)

    def _lose(self, word: Word, fault: DeviceError | Unanswered) -> None:
        self._faults.append(fault)
        self._host.unreadable([field.point for field in self._fields[word]], fault.describe())
