from sparseqp.linalg.newton.system cimport NewtonSystem
from sparseqp.methods.predictor_corrector.iterate cimport Direction, Iterate

cdef int cold_start(Iterate at, NewtonSystem system) except -1 nogil
cdef void wider_start(Iterate at, Direction predictor) noexcept nogil
