"""BM25 vectors of real text, as sparsevec, against a sequential scan."""
