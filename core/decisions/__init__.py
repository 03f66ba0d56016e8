"""Decisions: what to reserve, where spares go, how to share time among modes, and when to replace."""
