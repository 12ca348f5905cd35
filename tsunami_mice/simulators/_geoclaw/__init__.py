"""GeoClaw: its program, its grids for a mesh, and the files that go in and come out."""
