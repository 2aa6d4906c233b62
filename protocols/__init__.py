"""Serial SCADA protocols as a library of its own. Start with `protocols.driver`.

In each protocol's folder, a file of one of these names has the same job:

    driver       `DRIVER`, which joins the parts          settings     options, and assumptions about the wire
    addresses    what device and point addresses mean     checks       mistakes that show only in a whole port
    codec        bytes to dataclasses and back            codes        error codes and status words, with cures
    master       plans polls, carries out controls        link         one exchange with one device
    slave        answers a remote master                  legacy*      importing the old card's configuration
    explain      frames in words, for the monitor         masking      hiding passwords from the monitor
    simulator    the far end of a master's line           simulated_*  the plant or the master that is imitated
"""

import sys

from protocols.aliases import OldNameFinder
from protocols.old_names import OLD_NAMES

sys.meta_path.insert(0, OldNameFinder(OLD_NAMES))
