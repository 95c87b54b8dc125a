"""The built-in bases, one a module. Modules whose names begin with an underscore hold what they share."""
