"""Blocks in words, for the line monitor."""

from protocols.errors import SettingError
from protocols.line import Trace
from protocols.optrol import codes
from protocols.optrol.carrier import Carrier
from protocols.optrol.codec import WRITES, Block, Op, is_request, reply_bits
from protocols.optrol.wire import Wire
from protocols.specs import PortSpec, Role

SHOWN = 24
OP_NAMES = {Op.WRITE: "write/no echo", Op.WRITE_ECHO: "write/echo", Op.WRITE_READ: "write/read"}


def explain(port: PortSpec, trace: Trace, request: bytes | None) -> str:
    try:
        carrier = Wire(port).carrier
    except SettingError as error:
        return error.describe()
    if trace.sent == (port.role is Role.MASTER) or (trace.problem == "Echo" and port.role is Role.MASTER):
        return _request(carrier, trace.data)
    return _reply(carrier, trace.data, request)


def _request(carrier: Carrier, frame: bytes) -> str:
    block = next(carrier.decode(frame, is_request), None)
    return f"Unit {block.unit}: {_asked(block)}" if block else _no_block(carrier, frame)


def _reply(carrier: Carrier, frame: bytes, request: bytes | None) -> str:
    asked = next(carrier.decode(request or b"", is_request), None)
    blocks = list(carrier.decode(frame, lambda block: asked is None or block.bits == reply_bits(asked)))
    blocks = blocks or list(carrier.decode(frame, lambda _: True))
    if not blocks:
        return _no_block(carrier, frame)
    parts = [_answered(block, carrier) for block in blocks[:SHOWN]]
    if len(blocks) > SHOWN:
        parts.append(f"and {len(blocks) - SHOWN} more")
    echo = "echoes " if asked and asked.code not in (Op.READ, Op.STREAM) else ""
    return f"Unit {blocks[0].unit}: {echo}{'; '.join(parts)}"


def _asked(block: Block) -> str:
    if block.code in WRITES:
        return f"{OP_NAMES[Op(block.code)]} {_word(block)}"
    if block.code == Op.TEST:
        return f"test {_word(block)}"
    if block.code == Op.READ:
        return f"read {block.word}"
    if block.code == Op.STREAM:
        return f"stream channels {block.channel} to {block.point}"
    return f"op code {block.code}, which is not implemented"


def _answered(block: Block, carrier: Carrier) -> str:
    return _word(block) + (f", {codes.describe(block.code, carrier.options)}" if block.code else "")


def _word(block: Block) -> str:
    return str(block.word) if block.data is None else f"{block.word} = {block.data} (0x{block.data:04X})"


def _no_block(carrier: Carrier, frame: bytes) -> str:
    return "Idle line" if carrier.is_idle(frame) else "No valid block: the sync, length or BCH code is wrong"
