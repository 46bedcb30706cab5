"""From a message's bytes to the readings of configured signals."""
