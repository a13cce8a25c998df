"""The experiments of the papers behind omnihist. docs/papers.md describes them."""
