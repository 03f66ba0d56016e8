"""Celery workers: claim a job, call core, save the result."""
