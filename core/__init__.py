"""Pure computation: no web, database, queue, clock or global random state."""
