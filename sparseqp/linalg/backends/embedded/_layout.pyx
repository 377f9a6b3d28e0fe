"""Where every entry of the embedded factor lives, worked out once for a pattern."""

cimport numpy as cnp
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memset

from sparseqp.linalg.backends._symbolic cimport Pattern, pattern_of, write_permuted
from sparseqp.model.compiled.buffers cimport doubles, integers, new_vector
from sparseqp.model.compiled.gil cimport without_gil

cnp.import_array()

cdef enum:
    SHORT = 28  # the most nonzeros of a column in the head
    WINDOW = 1024  # columns of the head that are sorted together, and share the cache
    LARGE = 1 << 20  # bytes, from which memory comes from numpy, which asks for huge pages

cdef double COLUMN_COST = 100, ENTRY_COST = 20  # nanoseconds


cdef struct Symbolic:  # an `Analysis`, and the `Supernodes` to make of it
    void* layout
    Pattern lower
    int* order
    int* parent
    int* counts
    int widest
    double narrow_fill, wide_fill


cdef class Layout(Kernel):
    """The *head* is the short columns that depend on short ones only; supernodes follow.

    Each head column is a panel of its own, and knows the places that its outer product changes.
    """

    def __init__(self, start, index, order, parent, counts, supernodes):
        cdef int size = len(order)
        self.storage, self.size = [], size
        cdef Symbolic given = Symbolic(
            <void*>self, pattern_of(start, index), integers(order, size), integers(parent, size),
            integers(counts, size), supernodes.widest, supernodes.narrow_fill, supernodes.wide_fill,
        )
        without_gil(lay_out, &given, COLUMN_COST * size + ENTRY_COST * len(index))

    def __dealloc__(self):
        cdef void** block
        while self.last_block:
            block, self.last_block = self.last_block, <void**>self.last_block[0]
            free(block)

    cdef void* allocate(self, Py_ssize_t size) except NULL nogil:
        """Memory that lasts as long as the layout. Each small block begins with a link."""
        cdef void** block = NULL if size >= LARGE else <void**>malloc(size + 2 * sizeof(double))
        if block == NULL:
            return allocate_array(self, size)
        block[0], self.last_block = self.last_block, block
        return <double*>block + 2


cdef void* allocate_array(Layout layout, Py_ssize_t size) except NULL with gil:
    block = new_vector(size // sizeof(double) + 1)
    layout.storage.append(block)
    return doubles(block, len(block))


cdef int* new_integers(Layout layout, Py_ssize_t count) except NULL nogil:
    return <int*>memset(layout.allocate(count * sizeof(int)), 0, count * sizeof(int))


cdef int lay_out(void* symbolic) except -1 nogil:
    cdef Symbolic* tree = <Symbolic*>symbolic
    put_head_first(<Layout>tree.layout, tree)
    find_supernodes(<Layout>tree.layout, tree)
    allocate_panels(<Layout>tree.layout)
    place_entries(<Layout>tree.layout, tree)
    list_updates(<Layout>tree.layout)
    return find_head_targets(<Layout>tree.layout)


cdef int put_head_first(Layout layout, Symbolic* tree) except -1 nogil:
    """Replace the order, the tree and the counts by those with the head at the front."""
    cdef int j, size = layout.size, no_parent = -1
    cdef const int* order = tree.order
    cdef const int* parent = tree.parent
    cdef const int* counts = tree.counts
    cdef int* in_tail = new_integers(layout, size + 1) + 1  # with a place for the parent -1
    cdef int* rank = new_integers(layout, size + 1) + 1
    cdef double nonzeros = 0
    for j in range(size):
        nonzeros += counts[j]
    for j in range(size):
        in_tail[j] |= counts[j] > SHORT or nonzeros > 1e8  # targets must fit in 32 bits
        in_tail[parent[j]] |= in_tail[j]
        layout.head += not in_tail[j]
    cdef int* head = new_integers(layout, size)
    cdef int tail = layout.head
    rank[no_parent] = no_parent
    for j in range(size):
        head[j - (tail - layout.head)], rank[j] = j, tail
        tail += in_tail[j]
    sort_head(layout, head, parent, counts)
    for j in range(layout.head):
        rank[head[j]] = j
    layout.order = tree.order = new_integers(layout, size)
    tree.parent, tree.counts = new_integers(layout, size), new_integers(layout, size)
    for j in range(size):
        tree.order[rank[j]], tree.counts[rank[j]] = order[j], counts[j]
        tree.parent[rank[j]] = rank[parent[j]]
    return 0


cdef int sort_head(Layout layout, int* head, const int* parent, const int* counts) except -1 nogil:
    """Order each window of columns by their level in the tree, and then by their length.

    Neighbours then seldom wait for each other, and the processor foresees where their loops end.
    """
    cdef int* level = new_integers(layout, layout.size + 1) + 1
    cdef int* by_length = new_integers(layout, layout.head)
    cdef int place, j
    for place in range(layout.head):
        j = head[place]
        level[j] = max(level[j], place - place % WINDOW)
        level[parent[j]] = max(level[parent[j]], level[j] + 1)
    sort_by(counts, head, by_length, layout.head, new_integers(layout, SHORT + 2), SHORT + 1)
    sort_by(level, by_length, head, layout.head, new_integers(layout, layout.head + 1), layout.head)
    return 0


cdef void sort_by(
    const int* key, const int* items, int* into, int count, int* place, int keys
) noexcept nogil:
    """A counting sort, which is stable. ``place`` holds a zero for each key, and one more."""
    cdef int k, item
    for item in items[:count]:
        place[key[item] + 1] += 1
    for k in range(keys):
        place[k + 1] += place[k]
    for item in items[:count]:
        k = place[key[item]]
        into[k], place[key[item]] = item, k + 1


cdef int find_supernodes(Layout layout, Symbolic* tree) except -1 nogil:
    """Join columns of equal structure, and a child to its parent where few zeros come in."""
    layout.panels = <Panel*>layout.allocate(layout.size * sizeof(Panel))
    layout.owner = new_integers(layout, layout.size)
    cdef const int* parent = tree.parent
    cdef const int* counts = tree.counts
    cdef int j, end, width, first = 0, widest = tree.widest
    cdef double nonzeros = 0, own, stored, least
    cdef Panel* panel = NULL
    while first < layout.size:
        end, own = first + 1, counts[first]
        while (layout.head < end < min(layout.size, first + widest) and parent[end - 1] == end
               and counts[end] == counts[end - 1] - 1):
            own += counts[end]
            end += 1
        width = end - panel.first if first > layout.head and parent[first - 1] == first else 0
        stored = width * (counts[end - 1] + (width - 1) / 2.0)
        least = (tree.narrow_fill if width < 32 else tree.wide_fill) * stored
        if 0 < width <= widest and nonzeros + own >= least:
            nonzeros += own
        else:
            panel, nonzeros = &layout.panels[layout.count], own
            panel.first = first
            layout.count += 1
        panel.width = end - panel.first
        panel.height = panel.width + counts[end - 1] - 1
        for j in range(first, end):
            layout.owner[j] = layout.count - 1
        first = end
    return 0


cdef int allocate_panels(Layout layout) except -1 nogil:
    """A spare value follows each supernode, for the pivot at which CHOLMOD is made to stop."""
    cdef Py_ssize_t rows = 0
    cdef int s
    for s in range(layout.count):
        rows += layout.panels[s].height
        layout.entries += <Py_ssize_t>layout.panels[s].height * layout.panels[s].width
        layout.entries += s >= layout.head
        layout.tallest = max(layout.tallest, layout.panels[s].height)
        layout.widest = max(layout.widest, layout.panels[s].width)
    layout.values = <double*>layout.allocate(layout.entries * sizeof(double))
    layout.rows = <int*>layout.allocate(rows * sizeof(int))
    layout.head_start = new_integers(layout, layout.head + 1)
    for s in range(layout.head):
        layout.head_start[s + 1] = layout.head_start[s] + layout.panels[s].height
    cdef int* row = layout.rows
    cdef double* value = layout.values
    for s in range(layout.count):
        layout.panels[s].rows, layout.panels[s].values = row, value
        row += layout.panels[s].height
        value += <Py_ssize_t>layout.panels[s].height * layout.panels[s].width + (s >= layout.head)
    return 0


cdef int place_entries(Layout layout, Symbolic* tree) except -1 nogil:
    """Take the matrix by rows in the new order, for as long as `find_rows` needs it."""
    cdef Py_ssize_t size = layout.size, entries = tree.lower.start[size]
    cdef int* start = <int*>calloc(2 * (size + 1 + entries), sizeof(int))
    if start == NULL:
        raise MemoryError
    cdef int* rank = start + size + 2
    cdef int* column = rank + size
    try:
        write_permuted(tree.lower, tree.order, rank, Pattern(size, start, column), column + entries)
        return find_rows(layout, start, column, column + entries, tree.parent)
    finally:
        free(start)


cdef int find_rows(
    Layout layout, const int* start, const int* column, const int* source,
    const int* parent,
) except -1 nogil:
    """Walk each row's subtree, and note where each entry of the matrix lands."""
    layout.destination = <Py_ssize_t*>layout.allocate(start[layout.size] * sizeof(Py_ssize_t))
    cdef int* length = new_integers(layout, layout.count)
    cdef int i, k, s
    cdef Panel* panel
    for i in range(layout.size):
        s = layout.owner[i]
        layout.panels[s].rows[length[s]] = i
        length[s] += 1
        for k in range(start[i], start[i + 1]):
            s = layout.owner[column[k]]
            while layout.panels[s].rows[length[s] - 1] != i:
                panel = &layout.panels[s]
                panel.rows[length[s]] = i
                length[s] += 1
                s = layout.owner[parent[panel.first + panel.width - 1]]
            s = layout.owner[column[k]]
            layout.destination[source[k]] = (
                column_of(&layout.panels[s], column[k]) - layout.values + length[s] - 1
            )
    return 0


cdef int list_updates(Layout layout) except -1 nogil:
    """For each supernode, the earlier ones that change it: counted first, then listed."""
    cdef int* place = new_integers(layout, layout.count + 2)
    cdef int s, top, bottom, target, listing
    cdef Panel* panel
    for listing in range(2):
        for s in range(layout.count):
            panel = &layout.panels[s]
            bottom = panel.width
            while bottom < panel.height:
                top, target = bottom, layout.owner[panel.rows[bottom]]
                while bottom < panel.height and layout.owner[panel.rows[bottom]] == target:
                    bottom += 1
                if listing:
                    layout.updates[place[target + 1]] = Update(s, top, bottom)
                place[target + 2 - listing] += 1
        if not listing:
            for s in range(layout.count):
                place[s + 2] += place[s + 1]
            layout.updates = <Update*>layout.allocate(place[layout.count + 1] * sizeof(Update))
    layout.update_end = place + 1
    return 0


cdef int find_head_targets(Layout layout) except -1 nogil:
    """Turn the updates from the head into one list of places, in the order of their use."""
    cdef int* first_target = new_integers(layout, layout.head + 1)
    cdef int* target
    cdef Py_ssize_t s, i, j, column, k = 0
    cdef Panel source
    for s in range(layout.head):
        first_target[s + 1] = first_target[s] + triangle(layout.panels[s].height)
    layout.head_targets = <int*>layout.allocate(first_target[layout.head] * sizeof(int))
    layout.local_row = new_integers(layout, layout.size)
    layout.update_start = new_integers(layout, layout.count)
    for s in range(layout.count):
        locate_rows(&layout.panels[s], layout.local_row)
        while k < layout.update_end[s] and layout.updates[k].supernode < layout.head:
            source = layout.panels[layout.updates[k].supernode]
            for j in range(layout.updates[k].top, layout.updates[k].bottom):
                target = layout.head_targets + first_target[source.first + 1]
                target -= triangle(source.height - j + 1)
                column = column_of(&layout.panels[s], source.rows[j]) - layout.values
                for i in range(j, source.height):
                    target[i - j] = column + layout.local_row[source.rows[i]]
            k += 1
        layout.update_start[s], k = k, layout.update_end[s]
    return 0


cdef inline int triangle(int height) noexcept nogil:
    """The entries that a column of this height changes."""
    return height * (height - 1) // 2
