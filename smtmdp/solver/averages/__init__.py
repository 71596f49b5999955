"""Long-run averages. A cruise fixes what each end component is worth, and the rest is a question for the engine."""
