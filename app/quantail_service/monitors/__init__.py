"""Monitors keep an estimate current, and a record of what was published each day."""
