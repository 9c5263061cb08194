"""What keeps the table within its limits and its occupant within theirs."""
