"""Offline runs: simulators, the virtual lab, studies and benchmarks."""
