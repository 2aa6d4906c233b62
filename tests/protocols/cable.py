"""Two serial ports joined by a cable."""

import os
import termios

SPEEDS = {getattr(termios, name): int(name[1:]) for name in dir(termios) if name[0] == "B" and name[1:].isdigit()}


def null_modem(rig, *, garbling=False):
    """Gives both ports. With `garbling`, ends that are set to different speeds mishear each other, as UARTs would."""
    ends = rig.pty(), rig.pty()

    def carry(source, sink):
        def run(stop):
            while not stop.is_set():
                data = source.read(0.02)
                sink.write(_as_heard(data, _speed(source) / _speed(sink)) if data and garbling else data)

        return run

    rig.background(carry(*ends))
    rig.background(carry(*reversed(ends)))
    return [end.path for end in ends]


def _speed(pty):
    descriptor = os.open(pty.path, os.O_RDONLY | os.O_NOCTTY)
    try:
        return SPEEDS[termios.tcgetattr(descriptor)[4]]
    finally:
        os.close(descriptor)


def _as_heard(data, width):
    """The listener waits for a falling edge, then samples bits that it takes to be `width` of the sender's."""
    levels = [bit for byte in data for bit in (0, *(byte >> n & 1 for n in range(8)), 1)]
    heard, busy_until = bytearray(), 0
    for edge, (before, level) in enumerate(zip([1, *levels], levels, strict=False)):
        if before > level and edge >= busy_until:
            places = (int(edge + (n + 1.5) * width) for n in range(8))
            heard.append(sum((levels[place] if place < len(levels) else 1) << n for n, place in enumerate(places)))
            busy_until = edge + 9.5 * width
    return bytes(heard)
