"""The Quantail REST service and command line. Its interface is HTTP; no name here is public."""

import os

# Requests and jobs already fill the cores. Threads inside small matrix products only collide.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
