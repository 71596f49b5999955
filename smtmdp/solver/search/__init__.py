"""The loop and the optima, written once against the engine protocol."""
