"""From first guesses to the best checked path, or to the reason why there is none."""
