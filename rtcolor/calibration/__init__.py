"""What is known about a camera: its whites and coefficients under several lights, and the files that hold them."""
