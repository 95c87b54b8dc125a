"""The product way: on a box, one short step along each axis serves every slab."""

from .walks import Product

__all__ = ["Product"]
