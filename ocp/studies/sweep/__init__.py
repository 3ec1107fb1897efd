"""A grid of optima, of whole paths or of steady states, shared among workers and checkpointed."""
