"""What a pivot publishes. One model for each payload builds it, reads it and gives its JSON Schema."""
