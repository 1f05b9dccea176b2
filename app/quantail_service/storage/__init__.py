"""The database, and what all stored things share."""
