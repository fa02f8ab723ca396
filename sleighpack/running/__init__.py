"""What a method is given and gives back, and what it tells its user on the way."""
