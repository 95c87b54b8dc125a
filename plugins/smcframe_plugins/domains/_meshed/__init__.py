"""The geometry of a mesh of polynomial cells: its maps, its boundary, and searches through both."""
