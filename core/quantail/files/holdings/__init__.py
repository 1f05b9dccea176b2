"""Holdings as brokers, custodians and funds send them."""
