"""Tables of text, for layouts and logs alike."""
