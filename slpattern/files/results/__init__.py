"""What decoding, registering and scanning give, as files."""
