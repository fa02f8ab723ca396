"""The packer of the competition's winners, Marcin Mucha and Marek Cygan: layers in two parts."""
