"""What is on the wire: sentences, radiometer frames and other lines. Nothing here does I/O or keeps time."""
