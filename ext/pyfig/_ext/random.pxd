# Random numbers: xoshiro256++ (Blackman and Vigna), with ziggurat exponentials and normals.

from libc.stdint cimport int64_t, uint32_t, uint64_t

cdef extern from *:
    """
    static inline uint64_t pyfig_multiply(uint64_t a, uint64_t b, uint64_t *low) {
        __uint128_t product = (__uint128_t)a * b;
        *low = (uint64_t)product;
        return (uint64_t)(product >> 64);
    }
    """
    uint64_t multiply "pyfig_multiply"(uint64_t a, uint64_t b, uint64_t* low) noexcept nogil
    int lowest_bit "__builtin_ctzll"(uint64_t word) noexcept nogil

cdef struct Bits:
    uint64_t a, b, c, d  # never all zero

cdef struct Ziggurat:
    double edge[257]  # of each layer, falling to 0
    double height[257]

cdef struct Rng:
    Bits bits
    Ziggurat exponential, normal

cdef void build_ziggurats(Rng* rng) noexcept nogil
cdef double exponential_edge(Rng* rng, int layer, double x) noexcept nogil
cdef double normal_edge(Rng* rng, int layer, double x) noexcept nogil


cdef inline uint64_t mix(uint64_t x) noexcept nogil:
    """The output function of SplitMix64."""
    x += 0x9e3779b97f4a7c15ULL
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9ULL
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebULL
    return x ^ (x >> 31)


cdef inline void reseed(Rng* rng, uint64_t key) noexcept nogil:
    """Start a stream that a pilot run can play again."""
    rng.bits.a = mix(key)
    rng.bits.b = mix(rng.bits.a)
    rng.bits.c = mix(rng.bits.b)
    rng.bits.d = mix(rng.bits.c)


cdef inline uint64_t next_word(Bits* bits) noexcept nogil:
    cdef uint64_t total = bits.a + bits.d
    cdef uint64_t word = ((total << 23) | (total >> 41)) + bits.a
    cdef uint64_t shifted = bits.b << 17
    bits.c ^= bits.a
    bits.d ^= bits.b
    bits.b ^= bits.c
    bits.a ^= bits.d
    bits.c ^= shifted
    bits.d = (bits.d << 45) | (bits.d >> 19)
    return word


cdef inline double unit(uint64_t word) noexcept nogil:
    return (<double><int64_t>(word >> 12) + 0.5) * 2.220446049250313e-16


cdef inline double uniform(Rng* rng) noexcept nogil:
    """Strictly between 0 and 1."""
    return unit(next_word(&rng.bits))


cdef inline int below(Rng* rng, uint32_t count) noexcept nogil:
    cdef uint64_t rest
    return <int>multiply(next_word(&rng.bits), count, &rest)


cdef inline double exponential(Rng* rng) noexcept nogil:
    cdef uint64_t word = next_word(&rng.bits)
    cdef int layer = word & 255
    cdef double x = unit(word) * rng.exponential.edge[layer]
    if x < rng.exponential.edge[layer + 1]:
        return x
    return exponential_edge(rng, layer, x)


cdef inline double normal(Rng* rng) noexcept nogil:
    cdef uint64_t word = next_word(&rng.bits)
    cdef int layer = word & 255
    cdef double x = unit(word) * rng.normal.edge[layer]
    if not x < rng.normal.edge[layer + 1]:
        x = normal_edge(rng, layer, x)
    return x * (1 - <int>((word >> 7) & 2))
