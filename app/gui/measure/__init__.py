"""The page for measuring and replaying."""
