"""From bags to prediction errors to margins."""
