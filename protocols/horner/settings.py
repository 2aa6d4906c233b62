"""What can be set on a Horner port. Everything that the manual leaves open is in `Layout`."""

from typing import Literal, Self

from pydantic import Field, model_validator

from protocols.modbus.codec import MAX_REGISTERS
from protocols.options import Options

BAUD_RATES = (300, 600, 1200, 2400, 4800, 9600, 14400, 19200)
_LAST_WORD = MAX_REGISTERS - 1


class Layout(Options):
    """Assumptions, one and all. The manual says what a reply holds, but not where, nor how it is acknowledged."""

    reply_words: int = Field(6, ge=1, le=MAX_REGISTERS, title="Words in a reply (assumed)")
    low_keys_word: int = Field(0, ge=0, le=_LAST_WORD, title="Word with keys 1-16 (assumed)")
    high_keys_word: int = Field(1, ge=0, le=_LAST_WORD, title="Word with keys 17-32 (assumed)")
    screen_word: int = Field(2, ge=0, le=_LAST_WORD, title="Word with the screen (assumed)")
    change_type_word: int = Field(
        3,
        ge=0,
        le=_LAST_WORD,
        title="Word with a change's type (assumed)",
        description="The manual's number for the reference type, such as 8 for %R. Zero: no change.",
    )
    change_offset_word: int = Field(4, ge=0, le=_LAST_WORD, title="Word with a change's offset (assumed)")
    change_value_word: int = Field(5, ge=0, le=_LAST_WORD, title="Word with a change's value (assumed)")
    poll_start: int = Field(0, ge=0, le=65_000, title="Start address of a poll (assumed)")
    ack_start: int = Field(
        256,
        ge=0,
        le=65_000,
        title="Other start address (assumed)",
        description="Changing from one start address to the other acknowledges a change; the same again is a NAK.",
    )
    echo_mask: int = Field(
        0x8000,
        ge=0,
        le=0xFF00,
        multiple_of=0x100,
        title="Echo bits of the type word (assumed)",
        description="Set in a reply to the other start address, which tells a late reply from a new change. 0: none.",
    )
    offsets: Literal["table", "reference"] = Field(
        "table",
        title="Offsets count from (assumed)",
        description="What is 0 in broadcasts and changes: the start of the table, or reference 1 (%R1).",
    )

    @model_validator(mode="after")
    def _check_words(self) -> Self:
        places = [getattr(self, name) for name in Layout.model_fields if name.endswith("_word")]
        if max(places) >= self.reply_words or len(set(places)) < len(places):
            raise ValueError(f"Each part of a reply needs a word of its own, from 0 to {self.reply_words - 1}")
        if self.poll_start == self.ack_start:
            raise ValueError("poll_start and ack_start must differ")
        return self


class _Bus(Options):
    framing: Literal["rtu", "ascii"] = Field("rtu", title="Framing")
    turnaround_ms: int = Field(
        50,
        ge=1,
        le=65_535,
        title="Turn-around time (ms)",
        description="The wait after each broadcast. A panel has twice this to begin its reply.",
    )
    broadcast: Literal["all", "cycle"] = Field(
        "all", title="Broadcast", description="Every frame of the tables in each scan, or one frame a scan."
    )
    discrete_table: str = Field(
        "",
        title="Start of the discrete table",
        description="Such as %M1. Empty: reference 1 of the type that its points use.",
    )
    discrete_length: int | None = Field(
        None, ge=0, title="Bits in the discrete table", description="Up to 2000. Empty: as far as its last point."
    )
    analog_table: str = Field(
        "",
        title="Start of the analog table",
        description="Such as %R101. Empty: reference 1 of the type that its points use.",
    )
    analog_length: int | None = Field(
        None, ge=0, title="Words in the analog table", description="Up to 250. Empty: as far as its last point."
    )
    unused_word: int = Field(
        -32_768,
        ge=-32_768,
        le=65_535,
        title="Word with no point",
        description="Sent for each place in the analog table that has no point. A 0 there would pass for a reading.",
    )
    clear_after_s: float = Field(
        10,
        ge=0,
        le=86_400,
        title="Try a faulted station after (s)",
        description="0: only when an operator clears it.",
    )
    assumed_layouts: bool = Field(
        False,
        title="Accept data changes",
        description="Their layout is assumed. Turn this on once the line monitor shows them decoded rightly.",
    )
    change_age_s: float = Field(
        10,
        gt=0,
        le=600,
        title="Oldest data change (s)",
        description="One that may have waited longer in its panel is discarded. Never less than five scans.",
    )


class PortOptions(Layout, _Bus):
    """The bus's own settings, and then the layout."""


class PointOptions(Options):
    fail_value: float | None = Field(
        None,
        title="Fail value (raw)",
        description="Sent while there is no good source. Empty: 0 for a bit, NaN for a float, "
        "the least value of a signed type and the greatest of an unsigned one.",
    )
    quality_bit: str = Field(
        "", title="Quality bit", description="A bit of the discrete table, such as %M17: 1 while the source is good."
    )


class SimulatorOptions(Options):
    turnaround_ms: float = Field(4, ge=0, le=60_000, title="Delay before each reply (ms)")
    browsing: bool = Field(True, title="Page through the screens", description="As if someone were pressing F1-F4.")
