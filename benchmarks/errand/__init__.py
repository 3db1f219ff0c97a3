"""The parts of the benchmark of errands."""
