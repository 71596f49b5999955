"""UMB, the unified Markov binary format of PRISM and Storm: a tar file with a JSON index and little-endian arrays."""
