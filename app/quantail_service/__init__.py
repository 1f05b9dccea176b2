"""The Quantail REST service and command line. Its interface is HTTP; no name here is public."""
