"""The HTTP service, file import, reports and the command line."""
