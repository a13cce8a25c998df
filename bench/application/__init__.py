"""An application's schema and queries, timed with and without the index."""
