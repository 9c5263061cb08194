"""What breathing shows beyond its rate: its pattern, speech, and two radars' view of it."""
