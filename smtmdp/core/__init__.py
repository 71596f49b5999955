"""The trusted base: what `check` believes. It imports no solver and no scipy, and decides nothing by a float."""
