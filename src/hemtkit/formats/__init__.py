"""One reader or writer a file format: bytes in, measurements out."""
