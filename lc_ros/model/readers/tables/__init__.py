"""Position tables and edge lists, as people type them and spreadsheets save them."""
