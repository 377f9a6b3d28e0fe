"""What a method may ask of the driver. The stub beside this file has the whole contract."""


cdef class Monitor:
    """The part of the contract that a compiled method uses without the GIL."""

    cdef int is_finished(self, Evaluated point, Step step) except -1 nogil:
        """As ``finished``. The record may wait for ``flush``."""
        raise NotImplementedError

    cdef void forget_progress(self) noexcept nogil:
        pass

    def restart(self):
        self.forget_progress()
