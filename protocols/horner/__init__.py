"""The Horner RTM705 master, for a bus of OIU037 operator panels."""
