"""What work may use, and where it runs: threads, processes, a cluster and compiled kernels."""
