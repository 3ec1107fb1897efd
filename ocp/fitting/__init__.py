"""Estimators of a production model from catch and effort, and their uncertainty."""
