"""The pivot's side of MQTT."""
