"""What messages cost. A block sends one message to each block that it has any rows for.

Each message adds `cost` rows to its sender's volume and to its receiver's halo. They are counted
when a sweep begins, and that count holds for the whole sweep.

Few single moves start or end a message, so its rows also share a part of its price. A move pays for
the rows that it adds, and is paid for those that it takes away. A message with few rows thus loses
them one by one, until it ends.
"""

from collections import Counter

from cpu_reference.nets import Net
from cpu_reference.prices import Prices

PART = 0.25  # of its price, which the rows of a message share among them


class Messages:
    def __init__(self, nets: list[Net], labels: list[int], cost: int) -> None:
        self.cost, self.rows = cost, Counter[tuple[int, int]]()  # by sender and receiver
        for net in nets:
            home = labels[net.owner]
            for other in {labels[pin] for pin in net.pins} - {home}:
                self.rows[home, other] += net.weight
                self.rows[other, home] += net.inward

    def added_to(self, volumes: list[int], halos: list[int]) -> tuple[list[int], list[int]]:
        volumes, halos = list(volumes), list(halos)
        for sender, receiver in (pair for pair, rows in self.rows.items() if rows):
            volumes[sender] += self.cost
            halos[receiver] += self.cost
        return volumes, halos

    def share(self, prices: Prices, net: Net, home: int, other: int, is_new: bool) -> int:
        """What the net pays for touching the block `other`, or would pay if that `is_new`."""
        total = 0
        for rows, sender, receiver in (net.weight, home, other), (net.inward, other, home):
            if rows and sender != receiver:
                price = self.cost * (prices.volume[sender] + prices.halo[receiver])
                whole = self.rows[sender, receiver] + rows * is_new
                total += price if whole <= rows else int(price * (rows / whole) * PART)
        return total
