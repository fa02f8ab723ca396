"""What each stage of a plan does. None chooses another: that is left to `plan.py`."""
