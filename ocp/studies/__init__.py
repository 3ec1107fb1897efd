"""Many solves or simulations of one scenario: sweeps, supply, convergence and hindsight."""
