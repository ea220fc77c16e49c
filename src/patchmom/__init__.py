"""Method-of-moments solver for printed antennas and phased arrays."""
