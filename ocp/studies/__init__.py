"""Many solves or simulations of one scenario: sweeps, policies, risk and hindsight."""
