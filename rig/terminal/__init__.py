"""What a run shows in the terminal. Users' text goes in as `Text`, never as markup."""
