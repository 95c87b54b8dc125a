"""The one place that looks at the data between the nodes."""
