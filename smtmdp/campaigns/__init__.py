"""Running many tasks: in parallel, in isolation, and with a journal to resume from."""
