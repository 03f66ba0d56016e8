"""The routes, one resource a file. A route function's name is its operation id, which clients depend on."""
