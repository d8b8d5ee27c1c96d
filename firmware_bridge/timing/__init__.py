"""Every assumption about time. It comes from the GPS, never from the board's own calendar.

utc       dates and times of day, as receivers send them
epochs    gathers the sentences of one instant
clock     `ReceiverClock` repeats what the receiver says
trusted   `TrustedClock` doubts it, with the help of:
  belief    the last good time, and what may follow it
  trial     what it takes to believe a jump
  timeline  what has been given out, which never goes back
"""
