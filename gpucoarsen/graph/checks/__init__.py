"""The checks on users' numbers and arrays, and on whether this machine can hold them."""
