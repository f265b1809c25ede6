"""What is done to many records at once."""
