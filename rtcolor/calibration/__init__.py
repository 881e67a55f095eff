"""What is known about a camera: its white and CCM under several illuminants, and the files that hold them."""
