"""Multistate systems: the document, and its exact reliability."""
