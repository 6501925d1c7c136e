"""What the user is handed: summaries, plots and files."""
