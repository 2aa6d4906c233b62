"""A port's options resolved into its carrier and its timing."""

import math

from protocols.errors import SettingError
from protocols.optrol.carrier import Carrier
from protocols.optrol.codec import LONG_BITS, SHORT_BITS, Block
from protocols.optrol.packed import Packed
from protocols.optrol.sampled import Sampled
from protocols.optrol.settings import MAX_SAMPLES_PER_BIT, MIN_SAMPLES_PER_BIT, PortOptions
from protocols.specs import PortSpec


class Wire:
    """The port's `baud` is the byte pipe's; `bit_rate` is the OPTROL line's, beyond the converter."""

    def __init__(self, port: PortSpec) -> None:
        self.line = port.line
        self.options = options = PortOptions.read(port.options)
        self.bit_rate = options.bit_rate_at(port.line.baud)
        self.sample_rate = options.sample_rate or MIN_SAMPLES_PER_BIT * self.bit_rate
        self.carrier: Carrier = Packed(options)
        if options.carrier == "sampled":
            self._check_sample_rate()
            self.carrier = Sampled(options, self.sample_rate / self.bit_rate)
        self._seconds = {
            block.bits: max(
                self.carrier.bit_times(block.bits) / self.bit_rate,
                len(self.carrier.encode([block])) * port.line.char_time,
            )
            for block in (Block(0, 0, 0, 0), Block(0, 0, 0, 0, 0))
        }

    def block_time(self, bits: int) -> float:
        """Seconds that a block takes, on the slower of the line and the pipe."""
        return self._seconds[bits]

    def exchange_time(self, words: int) -> float:
        """Seconds for a read or a stream that brings this many words."""
        keying = self.line.rts_on_ms + self.line.rts_off_ms if self.line.rts_keying else 0
        pauses = (self.options.turnaround_ms + keying) / 1000
        return self.block_time(SHORT_BITS) + pauses + words * self.block_time(LONG_BITS)

    def check_pipe(self) -> None:
        if self.line.data_bits != 8:
            raise SettingError("Both OPTROL carriers need 8 data bits", field="data_bits")
        needed = math.ceil(round(self.sample_rate / 8 * self.line.char_time * self.line.baud, 3))
        if self.options.carrier == "sampled" and self.line.baud < needed:
            raise SettingError(
                f"{self.sample_rate} samples a second need a baud rate of {needed} or more, not {self.line.baud}. "
                "The port's baud rate is that of the link to the sampler; the option bit_rate is the OPTROL line's",
                field="baud",
            )

    def _check_sample_rate(self) -> None:
        least = MIN_SAMPLES_PER_BIT * self.bit_rate
        most = MAX_SAMPLES_PER_BIT * self.bit_rate
        if not least <= self.sample_rate <= most:
            raise SettingError(
                f"sample_rate: at {self.bit_rate} baud it must be from {least} to {most} Hz, not {self.sample_rate}",
                field="options",
            )
