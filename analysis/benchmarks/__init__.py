"""The parts of the benchmark. Each has a `main` that prints what it measures."""
