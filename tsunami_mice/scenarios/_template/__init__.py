"""A template's folder, and the placeholders in it."""
