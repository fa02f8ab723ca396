from sleighpack.solving.stacking import best_design as auto
hybrid=auto
