"""What only the encoder does; `routing` is the way in. None of it is part of the format."""
