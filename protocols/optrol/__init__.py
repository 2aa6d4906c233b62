"""Applied Automation OPTROL 3600: the host (master) and the remote (slave)."""
