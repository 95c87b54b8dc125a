"""The calculus on a tensor grid in a box, for global bases and for elements.

Start with `axis`, the calculus along one axis. `grid` numbers the nodes of a product of axes, `weak_form` is its weak
form, and `kronecker` applies sums of Kronecker products on it. Adaptation reads its evidence through `samples` and
`misses`.
"""
