"""The one validation gate. Compiled code sees only arrays that have passed it."""
