"""Lives made of other lives, and the numerics that they share: inversion, integration and convolution."""
