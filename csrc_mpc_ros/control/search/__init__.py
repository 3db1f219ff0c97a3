"""A bounded search over poses, for where the route does not fit."""
