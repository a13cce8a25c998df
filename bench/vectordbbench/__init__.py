"""A client for VectorDBBench, and a run of that harness on this project's data."""
