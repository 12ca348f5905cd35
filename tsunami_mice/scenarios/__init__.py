"""Scenarios turn parameters into cases."""
