"""The one record of what happened. A write and its event share a transaction."""
