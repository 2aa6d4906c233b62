"""Commands and replies in words, for the line monitor."""

import re

from protocols.errors import ProtocolError
from protocols.line import Trace
from protocols.york import codec
from protocols.york.addresses import PAGES, STATIONS, WRITE_PAGES
from protocols.york.masking import MASK, mask
from protocols.york.settings import PortOptions, fill


def explain(trace: Trace, request: bytes | None, options: PortOptions) -> str:
    if trace.sent:
        return _command(_typed(trace.data, options), options)
    command = _typed(request or b"", options)
    if (page := _page(command, options)) and not trace.problem:
        # Unmasked, since a value may look like a short password; only the number is given out.
        reply = codec.decode_reply(trace.data, command, options)
        try:
            if not codec.decode_error(reply, options) and codec.is_single(reply, options):
                return f"Page {page} is {codec.decode_value(reply, command, page, options).value:.15g}"
        except ProtocolError:
            pass
    return _reply(codec.decode_reply(mask(trace.data, options), command, options), command, options)


def _typed(data: bytes, options: PortOptions) -> str:
    return " ".join(codec.decode_lines(mask(data, options))).strip()


def _last_number(command: str) -> int:
    match = re.search(r"([0-9]{1,2})[^0-9]*$", command[-codec.LONGEST_LINE :])
    return int(match[1]) if match else -1


def _page(command: str, options: PortOptions) -> int | None:
    if (page := _last_number(command)) in PAGES and command == fill(options.read_address, page):
        return page
    return next((page for page in WRITE_PAGES if command == options.address_for_writing(page)), None)


def _command(command: str, options: PortOptions) -> str:
    if page := _page(command, options):
        return f"Select and read page {page}"
    if (station := _last_number(command)) in STATIONS and command == fill(options.open_command, station):
        return f"Open the link to station {station}"
    fixed = {
        MASK: "Password",
        options.logon_command: "Log on",
        options.logoff_command: "Log off",
        codec.CLOSE: "Close the link",
        codec.LIST: "List all pages",
        codec.ACCESS: "Gain access, if straight after an open; otherwise enter 1 (make, start)",
        "e0e": "Enter 0 (open, stop)",
    }
    if command in fixed:
        return fixed[command]
    return "Unknown command" if codec.decode_entry(command) is None else f"Enter {command[1:-1]}"


def _reply(reply: codec.Reply, command: str, options: PortOptions) -> str:
    if error := codec.decode_error(reply, options):
        return f"{error.message} (code {error.code})"
    if (station := codec.decode_opened(reply, options)) is not None:
        return f"The link to station {station} is open"
    if codec.is_closed(reply, options):
        return "No link is open"
    if command == codec.LIST and (values := codec.decode_list(reply, options)):
        return f"Listing of {len(values)} pages"
    meanings = (
        (options.password_prompt, "Asks for the password"),
        (options.logged_off_pattern, "Not logged on"),
        (options.logged_on_pattern, "Logged on"),
        (options.access_pattern, "Access granted"),
        (options.entered_pattern, "Value entered"),
    )
    known = next((meaning for pattern, meaning in meanings if reply.says(pattern)), None)
    if known or reply.lines:
        return known or f"Text: {reply.text}"
    return "Prompt" if reply.prompt else "No text"
