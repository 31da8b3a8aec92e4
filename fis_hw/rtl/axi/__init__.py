"""The stream ports and the reloading port."""
