"""Reading the files that people bring, and saying exactly what is wrong with them."""
