"""Who may ask what: API keys, and the rules for a service that has none."""
