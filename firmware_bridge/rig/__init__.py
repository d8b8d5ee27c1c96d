"""The hardware-in-the-loop rig: plays a log into ports, with faults if wanted."""
