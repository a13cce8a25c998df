"""The experiments of the papers behind omnihist. docs/internals/papers.md describes them."""
