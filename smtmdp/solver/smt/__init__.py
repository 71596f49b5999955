"""The smt engine and its encodings."""
