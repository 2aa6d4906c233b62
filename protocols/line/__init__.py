"""A port as drivers see it: frames out, frames in, and every byte shown to a monitor."""

from protocols.line.line import Finder, Line, Span, Trace
from protocols.line.responder import Responder, RespondingLoop
from protocols.line.settings import LineSettings

__all__ = ["Finder", "Line", "LineSettings", "Responder", "RespondingLoop", "Span", "Trace"]
