"""General optimisers, which know nothing of rules."""
