"""Serial SCADA protocols as a library of its own. Start with `protocols.driver`."""
