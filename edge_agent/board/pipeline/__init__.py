"""Events in, committed windows out. Live running and replay are this one pipeline with two sources of bytes."""
