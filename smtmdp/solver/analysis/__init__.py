"""Graph algorithms, exact linear algebra, and the data that the loop and the engines exchange."""
