"""What a pet or a person is doing, from the speeds of its parts."""
