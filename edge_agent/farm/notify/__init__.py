"""The farm's side of the alerts: raises `silent`, and sends every alert on by e-mail, text or push."""
