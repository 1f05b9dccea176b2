"""The dashboard and the reports. Both are drawn from the same templates and the same charts."""
