"""What every layer speaks in: errors, expressions and the scenario."""
