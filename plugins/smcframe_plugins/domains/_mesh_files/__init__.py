"""Meshes as files and arrays hold them: points, cells and named groups, with no geometry yet."""
