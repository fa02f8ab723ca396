"""Container loading: blocks of boxes go into maximal spaces, under a beam search."""
