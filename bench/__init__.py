"""The benchmarks and the demonstration. docs/benchmarks.md gives the method."""

import os

# Peers run on one thread, and idle library threads would spin against the server.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
