# Where every entry of the factor lives, worked out once for a pattern.

cdef enum:
    WIDEST = 192  # columns of a supernode; the unused triangle of a wider one would cost more
    NARROW = 3  # up to this many columns, plain loops beat a call to BLAS
    SHORT = 28  # the most nonzeros of a column in the head


cdef struct Panel:  # a supernode: columns that share a list of rows, their own first
    int first, width, height
    int* rows
    double* values  # dense, by columns: D on the diagonal and the unit triangular L below


cdef struct Update:  # rows [top, bottom) of an earlier supernode are columns of a later one
    int supernode, top, bottom


cdef class Layout:
    """The *head* is the short columns that depend on short ones only; supernodes follow.

    Each head column is a panel of its own, and knows the places that its outer product changes.
    """

    cdef list storage
    cdef int size, head, count, tallest, widest
    cdef Py_ssize_t entries
    cdef Panel* panels
    cdef Update* updates
    cdef double* values
    cdef int* order
    cdef int* owner  # the panel of each column
    cdef int* local_row  # the place of each row in the panel at hand
    cdef int* update_start  # by panel; the updates from the head are left out
    cdef int* update_end
    cdef int* head_targets
    cdef Py_ssize_t* destination  # of each entry of the matrix

    def __init__(self, start, index, order, parent, counts):
        self.storage, self.size = [], len(order)
        order, parent, counts = self.head_first(order, parent, counts)
        self.storage.append(order)
        self.order = integers(order, self.size)
        self.owner, self.local_row = self.new_integers(self.size), self.new_integers(self.size)
        self.find_supernodes(integers(parent, self.size), integers(counts, self.size))
        self.allocate_panels()
        row_start, column, source = permuted_rows(start, index, order)
        self.find_rows(row_start, column, source, integers(parent, self.size))
        self.list_updates()
        self.find_head_targets()

    cdef void* allocate(self, Py_ssize_t size) except NULL:
        block = new_vector(size // sizeof(double) + 1)
        self.storage.append(block)
        return doubles(block, size // sizeof(double) + 1)

    cdef int* new_integers(self, Py_ssize_t count) except NULL:
        return <int*>memset(self.allocate(count * sizeof(int)), 0, count * sizeof(int))

    cdef tuple head_first(self, old_order, old_parent, old_counts):
        """The order, the tree and the counts, with the head moved to the front."""
        cdef int j, size = self.size, no_parent = -1
        cdef const int* parent = integers(old_parent, size)
        cdef const int* counts = integers(old_counts, size)
        cdef int* in_tail = self.new_integers(size + 1) + 1  # with a place for the parent -1
        cdef int* rank = self.new_integers(size + 1) + 1
        cdef double nonzeros = 0
        for j in range(size):
            nonzeros += counts[j]
        for j in range(size):
            in_tail[j] |= counts[j] > SHORT or nonzeros > 1e8  # targets must fit in 32 bits
            in_tail[parent[j]] |= in_tail[j]
            self.head += not in_tail[j]
        cdef int[2] taken = [0, self.head]
        rank[no_parent] = no_parent
        for j in range(size):
            rank[j] = taken[in_tail[j]]
            taken[in_tail[j]] += 1
        result = old_order.copy(), old_parent.copy(), old_counts.copy()
        cdef const int* order = integers(old_order, size)
        cdef int* new_order = integers(result[0], size)
        cdef int* new_parent = integers(result[1], size)
        cdef int* new_counts = integers(result[2], size)
        for j in range(size):
            new_order[rank[j]], new_counts[rank[j]] = order[j], counts[j]
            new_parent[rank[j]] = rank[parent[j]]
        return result

    cdef int find_supernodes(self, const int* parent, const int* counts) except -1:
        """Join columns of equal structure, and a child to its parent where few zeros come in."""
        self.panels = <Panel*>self.allocate(self.size * sizeof(Panel))
        cdef int j, end, width, first = 0
        cdef double nonzeros = 0, own, stored
        cdef Panel* panel = NULL
        while first < self.size:
            end, own = first + 1, counts[first]
            while (self.head < end < min(self.size, first + WIDEST) and parent[end - 1] == end
                   and counts[end] == counts[end - 1] - 1):
                own += counts[end]
                end += 1
            width = end - panel.first if first > self.head and parent[first - 1] == first else 0
            stored = width * (counts[end - 1] + (width - 1) / 2.0)
            if NARROW < width <= WIDEST and nonzeros + own >= (0.8 if width < 32 else 0.93) * stored:
                nonzeros += own
            else:
                panel, nonzeros = &self.panels[self.count], own
                panel.first = first
                self.count += 1
            panel.width = end - panel.first
            panel.height = panel.width + counts[end - 1] - 1
            for j in range(first, end):
                self.owner[j] = self.count - 1
            first = end
        return 0

    cdef int allocate_panels(self) except -1:
        cdef Py_ssize_t rows = 0
        cdef int s
        for s in range(self.count):
            rows += self.panels[s].height
            self.entries += <Py_ssize_t>self.panels[s].height * self.panels[s].width
            self.tallest = max(self.tallest, self.panels[s].height)
            self.widest = max(self.widest, self.panels[s].width)
        self.values = <double*>self.allocate(self.entries * sizeof(double))
        cdef int* row = self.new_integers(rows)
        cdef double* value = self.values
        for s in range(self.count):
            self.panels[s].rows, self.panels[s].values = row, value
            row += self.panels[s].height
            value += <Py_ssize_t>self.panels[s].height * self.panels[s].width
        return 0

    cdef int find_rows(
        self, const int[::1] start, const int[::1] column, const int[::1] source, const int* parent
    ) except -1:
        """Walk each row's subtree, and note where each entry of the matrix lands."""
        self.destination = <Py_ssize_t*>self.allocate(column.shape[0] * sizeof(Py_ssize_t))
        cdef int* length = self.new_integers(self.count)
        cdef int i, k, s
        cdef Panel* panel
        for i in range(self.size):
            s = self.owner[i]
            self.panels[s].rows[length[s]] = i
            length[s] += 1
            for k in range(start[i], start[i + 1]):
                s = self.owner[column[k]]
                while self.panels[s].rows[length[s] - 1] != i:
                    panel = &self.panels[s]
                    panel.rows[length[s]] = i
                    length[s] += 1
                    s = self.owner[parent[panel.first + panel.width - 1]]
                s = self.owner[column[k]]
                self.destination[source[k]] = (
                    column_of(&self.panels[s], column[k]) - self.values + length[s] - 1
                )
        return 0

    cdef int list_updates(self) except -1:
        """For each supernode, the earlier ones that change it: counted first, then listed."""
        cdef int* place = self.new_integers(self.count + 2)
        cdef int s, top, bottom, target, listing
        cdef Panel* panel
        for listing in range(2):
            for s in range(self.count):
                panel = &self.panels[s]
                bottom = panel.width
                while bottom < panel.height:
                    top, target = bottom, self.owner[panel.rows[bottom]]
                    while bottom < panel.height and self.owner[panel.rows[bottom]] == target:
                        bottom += 1
                    if listing:
                        self.updates[place[target + 1]] = Update(s, top, bottom)
                    place[target + 2 - listing] += 1
            if not listing:
                for s in range(self.count):
                    place[s + 2] += place[s + 1]
                self.updates = <Update*>self.allocate(place[self.count + 1] * sizeof(Update))
        self.update_end = place + 1
        return 0

    cdef int find_head_targets(self) except -1:
        """Turn the updates from the head into one list of places, in the order of their use."""
        cdef int* first_target = self.new_integers(self.head + 1)
        cdef int* target
        cdef int s, i, j, k = 0
        cdef Panel* source
        for s in range(self.head):
            first_target[s + 1] = first_target[s] + triangle(self.panels[s].height)
        self.head_targets = self.new_integers(first_target[self.head])
        self.update_start = self.new_integers(self.count)
        for s in range(self.count):
            self.locate_rows(&self.panels[s])
            while k < self.update_end[s] and self.updates[k].supernode < self.head:
                source = &self.panels[self.updates[k].supernode]
                for j in range(self.updates[k].top, self.updates[k].bottom):
                    target = self.head_targets + first_target[source.first + 1]
                    target -= triangle(source.height - j + 1)
                    for i in range(j, source.height):
                        target[i - j] = (
                            column_of(&self.panels[s], source.rows[j]) - self.values
                            + self.local_row[source.rows[i]]
                        )
                k += 1
            self.update_start[s], k = k, self.update_end[s]
        return 0

    cdef inline void locate_rows(self, Panel* panel) noexcept nogil:
        cdef int i
        for i in range(panel.height):
            self.local_row[panel.rows[i]] = i


cdef inline double* column_of(Panel* panel, int column) noexcept nogil:
    return panel.values + <Py_ssize_t>(column - panel.first) * panel.height


cdef inline int triangle(int height) noexcept nogil:
    """The entries that a column of this height changes."""
    return height * (height - 1) // 2
