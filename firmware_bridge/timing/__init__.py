"""Every assumption about time. It comes from the GPS, never from the board's own calendar.

utc       dates and times of day, as receivers send them
epochs    gathers the sentences of one instant
clock     `ReceiverClock` repeats what the receiver says
trusted   `TrustedClock` filters out its glitches, with the help of:
  reference  the last good time, and its holdover while the GPS is silent
  jumps      debounces a time that does not follow on
  timeline   what has been given out, which never goes back
"""
