"""ndx-sync timed beside its peers: `python -m benchmarks [CASE ...]`. Needs Linux or macOS, and 30 GB of disk."""
