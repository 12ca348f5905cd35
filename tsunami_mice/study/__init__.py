"""The records of a study, and the steps of its workflow."""
