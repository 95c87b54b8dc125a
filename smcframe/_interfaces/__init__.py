"""What a plugin implements, and the small records that it exchanges with the engine."""
