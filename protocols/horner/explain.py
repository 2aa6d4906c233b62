"""The frames of a panel bus in words, for the line monitor."""

from protocols.errors import ProtocolError
from protocols.horner.addresses import KEYS, TYPE_NAMES
from protocols.horner.codec import POLL, decode_report
from protocols.horner.settings import PortOptions
from protocols.line import Trace
from protocols.modbus.codec import decode_reply
from protocols.modbus.explain import explain_reply, explain_request
from protocols.modbus.framing import FRAMINGS


def explain(options: PortOptions, trace: Trace, request: bytes | None) -> str:
    framing = FRAMINGS[options.framing]
    if trace.problem:
        return trace.problem
    try:
        frame = framing.decode(trace.data)
        if trace.sent:
            is_poll = frame.pdu[0] == POLL
            return f"Station {frame.unit}: poll" if is_poll else explain_request(framing, trace.data)
        report = decode_report(options, decode_reply(frame.pdu).data)
    except ProtocolError:
        return explain_reply(framing, trace.data, request)
    keys = ", ".join(str(key + 1) for key in range(KEYS) if report.keys >> key & 1)
    parts = [f"screen {report.screen}", f"keys {keys}" if keys else "no keys"]
    if change := report.change:
        kind = f"%{TYPE_NAMES[change.type]}" if change.type in TYPE_NAMES else f"type {change.type}"
        parts.append(f"{kind} offset {change.offset} changed to {change.value}")
    return f"Station {frame.unit}: {'; '.join(parts)} (assumed layout)"
