"""The error of a mesh, from a few scenarios on finer ones."""
