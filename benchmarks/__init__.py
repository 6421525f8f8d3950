"""Accuracy, speed and memory beside baselines and peers: ``python -m benchmarks``."""
