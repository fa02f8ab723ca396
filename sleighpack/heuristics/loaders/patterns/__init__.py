"""The most copies of one rectangle on another: the pallet loading problem."""
