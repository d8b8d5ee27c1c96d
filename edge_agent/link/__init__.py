"""MQTT between the pivot and the farm."""
