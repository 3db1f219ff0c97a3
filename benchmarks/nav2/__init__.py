"""The parts of the comparison under Nav2."""
