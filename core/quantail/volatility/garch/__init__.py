"""The GARCH family. Models of order (1, 1) run on our kernels; the rest go through arch."""
