"""Records to .ecgz bytes and back."""
