"""What is worked out from a domain's public members alone: the facets of its mesh, its outline and its picture."""
