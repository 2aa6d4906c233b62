"""A pseudo-terminal, so that a simulator or a test can stand at the far end of a serial port."""

import os
import tty
from pathlib import Path

from protocols.line.transport import DescriptorTransport


class Pty(DescriptorTransport):
    """The far end. Whoever opens `path` talks to it."""

    def __init__(self, link: Path | None = None) -> None:
        # Holding the near end too keeps reads from failing while nobody has it open.
        self._far, self._near = os.openpty()
        tty.setraw(self._near)
        super().__init__(self._far)
        self.path = os.ttyname(self._near)
        self._link = link
        self._closed = False
        if link:
            if link.is_symlink():
                link.unlink()
            link.symlink_to(self.path)
            self.path = str(link)

    def close(self) -> None:
        """As when an adapter is unplugged."""
        if self._closed:
            return
        self._closed = True
        if self._link:
            self._link.unlink(missing_ok=True)
        os.close(self._far)
        os.close(self._near)
