"""A rooted forest with preorder labels, and lowest common ancestors in constant time.

The preprocessing is linear, as the paper's bound needs: the sparse table covers only blocks of
log n labels, and a bit mask per label answers queries inside a block.
"""


class RangeMinimum:
    def __init__(self, values: list[int]) -> None:
        self.values = values
        self.width = width = max(len(values).bit_length(), 1)
        # Bit j of masks[i]: values[i - j] is below everything after it, up to i.
        self.masks: list[int] = []
        mask = 0
        for i, value in enumerate(values):
            mask = (mask << 1) % 2**width
            while mask and values[i - (mask & -mask).bit_length() + 1] >= value:
                mask &= mask - 1
            mask |= 1
            self.masks.append(mask)
        self.table = [[min(values[i : i + width]) for i in range(0, len(values), width)]]
        while 2 ** len(self.table) <= len(self.table[0]):
            row, half = self.table[-1], 2 ** (len(self.table) - 1)
            self.table.append([min(pair) for pair in zip(row, row[half:])])

    def _short(self, last: int, length: int) -> int:
        return self.values[last - (self.masks[last] % 2**length).bit_length() + 1]

    def least(self, first: int, last: int) -> int:
        width = self.width
        if last - first < width:
            return self._short(last, last - first + 1)
        least = min(self._short(first + width - 1, width), self._short(last, width))
        low, high = first // width + 1, last // width
        if low < high:
            level = (high - low).bit_length() - 1
            least = min(least, self.table[level][low], self.table[level][high - 2**level])
        return least


class RootedForest:
    def __init__(self, parent: list[int]) -> None:
        self.parent = parent
        self.children: list[list[int]] = [[] for _ in parent]
        for v, above in enumerate(parent):
            if above >= 0:
                self.children[above].append(v)

        self.preorder: list[int] = []
        self.postorder: list[int] = []
        self.label = [0] * len(parent)
        self.max_label_descendants = [0] * len(parent)
        self.root = list(range(len(parent)))
        stack = [(v, True) for v, above in enumerate(parent) if above < 0]
        while stack:
            u, entering = stack.pop()
            if entering:
                self.label[u] = len(self.preorder)
                self.preorder.append(u)
                if parent[u] >= 0:
                    self.root[u] = self.root[parent[u]]
                stack.append((u, False))
                stack.extend((child, True) for child in self.children[u])
            else:
                self.max_label_descendants[u] = len(self.preorder) - 1
                self.postorder.append(u)
        self._parent_labels = RangeMinimum([self.label[parent[u]] for u in self.preorder])

    def has_edge(self, u: int, t: int) -> bool:
        return self.parent[u] == t or self.parent[t] == u

    def lca(self, u: int, t: int) -> int:
        """For two vertices of one tree: the earliest parent of a vertex between them."""
        if u == t:
            return u
        first, last = sorted([self.label[u], self.label[t]])
        return self.preorder[self._parent_labels.least(first + 1, last)]
