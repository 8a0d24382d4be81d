"""What each arrangement costs as it grows."""
