"""Formulas in QF_LRA. The top-level folder `encodings/` has a page on each."""
