"""Example requests and files."""
