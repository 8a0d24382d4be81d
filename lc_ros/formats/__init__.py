"""Reading and writing files. Every failure is a ModelError that names the place and the cause."""
