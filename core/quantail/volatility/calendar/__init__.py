"""The `calendar` filter. It is superseded by `flows`, and kept for stored models and requests."""
