"""What the stream holds, in order, for encoder and decoder alike; `payload` is the way in."""
