"""The compiled control cycle. Kernels allocate nothing, and work in the vehicle's own frame."""
