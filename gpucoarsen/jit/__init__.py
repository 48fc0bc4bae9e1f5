"""How host code is compiled and shared among threads, for every layer above."""
