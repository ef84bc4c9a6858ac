"""The ziggurat method of Marsaglia and Tsang, with 256 layers."""

from libc.math cimport exp, fabs, log, sqrt

# Where each tail begins, and the area of a layer.
cdef extern from *:
    """
    #define EXPONENTIAL_TAIL 7.69711747013104972
    #define EXPONENTIAL_AREA 0.0039496598225815571993
    #define NORMAL_TAIL 3.6541528853610088
    #define NORMAL_AREA 0.004928673233974658
    """
    const double EXPONENTIAL_TAIL, EXPONENTIAL_AREA, NORMAL_TAIL, NORMAL_AREA


cdef void build_ziggurats(Rng* rng) noexcept nogil:
    cdef Ziggurat* falling = &rng.exponential
    cdef Ziggurat* bell = &rng.normal
    cdef int layer
    falling.edge[1] = EXPONENTIAL_TAIL
    falling.height[1] = exp(-EXPONENTIAL_TAIL)
    falling.edge[0] = EXPONENTIAL_AREA / falling.height[1]
    bell.edge[1] = NORMAL_TAIL
    bell.height[1] = exp(-0.5 * NORMAL_TAIL * NORMAL_TAIL)
    bell.edge[0] = NORMAL_AREA / bell.height[1]
    for layer in range(2, 256):
        falling.height[layer] = falling.height[layer - 1] + EXPONENTIAL_AREA / falling.edge[layer - 1]
        falling.edge[layer] = -log(falling.height[layer])
        bell.height[layer] = bell.height[layer - 1] + NORMAL_AREA / bell.edge[layer - 1]
        bell.edge[layer] = sqrt(-2 * log(bell.height[layer]))
    falling.edge[256] = bell.edge[256] = 0
    falling.height[256] = bell.height[256] = 1


cdef inline double height_in(Rng* rng, const Ziggurat* table, int layer) noexcept nogil:
    return table.height[layer] + uniform(rng) * (table.height[layer + 1] - table.height[layer])


cdef double exponential_edge(Rng* rng, int layer, double x) noexcept nogil:
    if layer == 0:
        return EXPONENTIAL_TAIL + exponential(rng)
    if height_in(rng, &rng.exponential, layer) < exp(-x):
        return x
    return exponential(rng)


cdef double normal_edge(Rng* rng, int layer, double x) noexcept nogil:
    """Without its sign."""
    if layer == 0:
        x = exponential(rng) / NORMAL_TAIL
        while 2 * exponential(rng) < x * x:
            x = exponential(rng) / NORMAL_TAIL
        return x + NORMAL_TAIL
    if height_in(rng, &rng.normal, layer) < exp(-0.5 * x * x):
        return x
    return fabs(normal(rng))
