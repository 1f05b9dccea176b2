"""Questions that are answered at once and store nothing."""
