"""Tables, settings, and the queries that the API and the workers share."""
