"""What `commutation` and `price` share: a schedule of payments, priced from the flows to shareholders."""
