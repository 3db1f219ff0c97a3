"""A binary heap in an array, since kernels cannot allocate the list that `heapq` needs."""

from csrc_mpc_ros.control.search.records import QUEUED, Tree
from csrc_mpc_ros.control.simd.jit import kernel


@kernel
def push(tree: Tree, priority: float, item: int) -> None:
    """A full heap drops the item."""
    queue, slot = tree.queue, tree.counts[QUEUED]
    if slot == len(queue):
        return
    tree.counts[QUEUED] += 1
    while slot and queue[(slot - 1) // 2, 0] > priority:
        above = (slot - 1) // 2
        queue[slot, 0], queue[slot, 1], slot = queue[above, 0], queue[above, 1], above
    queue[slot, 0], queue[slot, 1] = priority, item


@kernel
def pop(tree: Tree) -> tuple[float, int]:
    """The lowest priority, and its item."""
    tree.counts[QUEUED] -= 1
    queue, size, slot = tree.queue, tree.counts[QUEUED], 0
    first = queue[0, 0], int(queue[0, 1])
    while 2 * slot + 1 < size:
        below = 2 * slot + 1
        if below + 1 < size and queue[below + 1, 0] < queue[below, 0]:
            below += 1
        if queue[below, 0] >= queue[size, 0]:
            break
        queue[slot, 0], queue[slot, 1], slot = queue[below, 0], queue[below, 1], below
    queue[slot, 0], queue[slot, 1] = queue[size, 0], queue[size, 1]
    return first
