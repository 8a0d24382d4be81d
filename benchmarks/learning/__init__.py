"""Loading, fitting and replaying logs."""
