"""The command that serves the web view."""
