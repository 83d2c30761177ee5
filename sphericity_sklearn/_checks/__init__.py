"""Checks of input, shared by all estimators and functions."""
