"""Steps that turn a filtered motion into rates."""
