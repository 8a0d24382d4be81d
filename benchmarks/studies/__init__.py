"""Whether shared beliefs lead to better decisions and more deliveries."""
