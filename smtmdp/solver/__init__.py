"""The search for answers and their proofs. Nothing here is trusted: the checker confirms all of it."""
