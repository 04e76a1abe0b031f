"""Benchmarks on recordings and on simulated people."""
