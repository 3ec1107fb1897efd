"""The state-space production model, fitted by Laplace's approximation."""
