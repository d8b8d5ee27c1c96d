"""Where the bytes come from and go to: serial ports, gpsd, logs and captures."""
