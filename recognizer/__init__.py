"""Audio in, ranked names out."""
