"""Simulators turn cases into results."""
