"""Speed and success rates, beside a peer in the same run. Run ``python -m benchmarks``."""
