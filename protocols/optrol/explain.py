"""Blocks in words, for the line monitor."""

from protocols.optrol import status
from protocols.optrol.carrier import Carrier
from protocols.optrol.codec import WRITES, Block, Op, is_request, reply_bits

SHOWN = 24
OP_NAMES = {Op.WRITE: "write/no echo", Op.WRITE_ECHO: "write/echo", Op.WRITE_READ: "write/read"}


def explain_request(carrier: Carrier, frame: bytes) -> str:
    block = next(carrier.decode(frame, is_request), None)
    return f"Unit {block.unit}: {_asked(block)}" if block else _no_block(carrier, frame)


def explain_reply(carrier: Carrier, frame: bytes, request: bytes | None) -> str:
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
    return _word(block) + (f", {status.describe(block.code, carrier.options)}" if block.code else "")


def _word(block: Block) -> str:
    return str(block.word) if block.data is None else f"{block.word} = {block.data} (0x{block.data:04X})"


def _no_block(carrier: Carrier, frame: bytes) -> str:
    return "Idle line" if carrier.is_idle(frame) else "No valid block: the sync, length or BCH code is wrong"
