"""The risk at a place: several sources, each with its alternatives, and the loss that they bring."""
