"""What the methods show of their work, with the words that explain it."""
