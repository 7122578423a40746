"""The parts of the benchmarks: workloads, the programs that solve them, and measurement."""
