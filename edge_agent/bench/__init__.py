"""What runs at a desk: the simulator, the demo, and questions asked of a stored season."""
