"""Cross-checking another implementation: instances, peers, and shrinking a disagreement."""
