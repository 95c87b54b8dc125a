"""The sparse grid. Start with `space`, which rests on the hierarchical interpolation in `smolyak`."""
