"""Long work, kept durable by DBOS and shared between all the workers on a database."""
