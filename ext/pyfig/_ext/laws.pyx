"""Draws, densities and tails. Tails are worked in their own terms, since 1 - F rounds to 0 there."""

from libc.math cimport (
    INFINITY, M_PI, M_SQRT1_2, erfc, exp, expm1, fabs, floor, fmax, fmin, isfinite, log, log1p, pow, sqrt,
    tgamma,
)

from pyfig._ext.random cimport build_ziggurats, exponential, normal, reseed, uniform

cdef extern from *:
    """
    #define MIN_NORMAL 1e-6
    #define LOG_ROOT_TWO_PI 0.91893853320467274178
    """
    const double MIN_NORMAL, LOG_ROOT_TWO_PI


cdef bint is_valid(const Law* law) noexcept nogil:
    if not (isfinite(law.a) and isfinite(law.b) and isfinite(law.c)):
        return False
    if law.kind == EXPONENTIAL or law.kind == RAYLEIGH:
        return law.a > 0
    if law.kind == UNIFORM:
        return 0 <= law.a <= law.b
    if law.kind == ERLANG:
        return law.a >= 1 and law.a == floor(law.a) and law.b > 0
    if law.kind == GAMMA or law.kind == WEIBULL:
        return law.a > 0 and law.b > 0
    if law.kind == HYPEREXPONENTIAL:
        return 0 <= law.a <= 1 and law.b > 0 and law.c > 0
    if law.kind == DIRAC:
        return law.a >= 0
    return law.b > 0


cdef inline double gamma_scale(const Law* law) noexcept nogil:
    return 1 / law.b if law.kind == ERLANG else law.b


cdef double mean(const Law* law) noexcept nogil:
    if law.kind == EXPONENTIAL:
        return 1 / law.a
    if law.kind == UNIFORM:
        return 0.5 * (law.a + law.b)
    if law.kind == ERLANG or law.kind == GAMMA:
        return law.a * gamma_scale(law)
    if law.kind == WEIBULL:
        return law.b * tgamma(1 + 1 / law.a)
    if law.kind == RAYLEIGH:
        return law.a * sqrt(M_PI / 2)
    if law.kind == LOGNORMAL:
        return exp(law.a + 0.5 * law.b * law.b)
    if law.kind == HYPEREXPONENTIAL:
        return law.a / law.b + (1 - law.a) / law.c
    if law.kind == DIRAC:
        return law.a
    cdef double z = law.a / law.b
    return fmax(law.a * exp(-normal_hazard(-z)) + law.b * exp(-0.5 * z * z - LOG_ROOT_TWO_PI), MIN_NORMAL)


cdef double normal_tail(double least, Rng* rng) noexcept nogil:
    """Marsaglia's method."""
    cdef double z
    while True:
        z = sqrt(least * least + 2 * exponential(rng))
        if not uniform(rng) * z > least:
            return z


cdef inline double normal_beyond(double least, Rng* rng) noexcept nogil:
    cdef double z
    while least < 0.6:
        z = normal(rng)
        z = fabs(z) if least >= 0 else z
        if z >= least:
            return z
    return normal_tail(least, rng)


cdef double standard_gamma(double shape, Rng* rng) noexcept nogil:
    """Marsaglia and Tsang's method."""
    if shape < 1:
        return standard_gamma(shape + 1, rng) * exp(-exponential(rng) / shape)
    cdef double d = shape - 1.0 / 3, c = 1 / sqrt(9 * d), z, v, u
    while True:
        z = normal(rng)
        v = 1 + c * z
        if v > 0:
            v = v * v * v
            u = uniform(rng)
            if u < 1 - 0.0331 * z * z * z * z or log(u) < 0.5 * z * z + d * (1 - v + log(v)):
                return d * v


cdef double gamma_beyond(double shape, double least, Rng* rng) noexcept nogil:
    cdef double x, slope = fmax(shape - 1, 0) / least if least > 0 else 0
    if least <= (shape + sqrt(shape) if shape >= 1 else 0.1):
        while True:
            x = standard_gamma(shape, rng)
            if x >= least:
                return x
    while True:  # under an exponential that touches the density at `least`
        x = exponential(rng) / (1 - slope)
        if not exponential(rng) < slope * x - (shape - 1) * log1p(x / least):
            return least + x


cdef double draw_beyond(const Law* law, double age, Rng* rng) noexcept nogil:
    """A whole lifetime, given that it is at least `age`."""
    cdef double least, first
    if law.kind == LOGNORMAL:
        least = (log(age) - law.a) / law.b if age > 0 else -INFINITY
        return exp(law.a + law.b * normal_beyond(least, rng))
    if law.kind == WEIBULL and age <= 0:
        return law.b * (sqrt(exponential(rng)) if law.a == 2 else pow(exponential(rng), 1 / law.a))
    if law.kind == EXPONENTIAL:
        return age + exponential(rng) / law.a
    if law.kind == UNIFORM:
        least = max(age, law.a)
        return least + uniform(rng) * max(law.b - least, 0.0)
    if law.kind == ERLANG or law.kind == GAMMA:
        return gamma_scale(law) * gamma_beyond(law.a, age / gamma_scale(law), rng)
    if law.kind == WEIBULL or law.kind == RAYLEIGH:
        return age_at_hazard(law, cumulative_hazard(law, age) + exponential(rng))
    if law.kind == HYPEREXPONENTIAL:
        first = law.a * exp(cumulative_hazard(law, age) - law.b * age) if age > 0 and law.a > 0 else law.a
        return age + exponential(rng) / (law.b if uniform(rng) < first else law.c)
    if law.kind == DIRAC:
        return law.a
    least = (age - law.a) / law.b if age > 1.000001 * MIN_NORMAL else -INFINITY
    return fmax(law.a + law.b * normal_beyond(least, rng), MIN_NORMAL)


cdef double draw_length_biased(const Law* law, Rng* rng) noexcept nogil:
    """The lifetime that is under way at a random moment, whose density is x f(x) / mean."""
    cdef double x, longest
    if law.kind == EXPONENTIAL:
        return standard_gamma(2, rng) / law.a
    if law.kind == UNIFORM:
        return sqrt(law.a * law.a + uniform(rng) * (law.b - law.a) * (law.b + law.a))
    if law.kind == ERLANG or law.kind == GAMMA:
        return gamma_scale(law) * standard_gamma(law.a + 1, rng)
    if law.kind == WEIBULL or law.kind == RAYLEIGH:
        return age_at_hazard(law, standard_gamma(1 + 1 / law.a if law.kind == WEIBULL else 1.5, rng))
    if law.kind == LOGNORMAL:
        return exp(law.a + law.b * (law.b + normal(rng)))
    if law.kind == HYPEREXPONENTIAL:
        x = standard_gamma(2, rng)
        return x / (law.b if uniform(rng) * mean(law) < law.a / law.b else law.c)
    if law.kind == DIRAC:
        return law.a
    # Too little of a normal law lies beyond this to matter, and less still of its length at the floor.
    longest = law.a + 9 * law.b if law.a > -law.b else 40 * law.b * law.b / -law.a
    while True:
        x = law.a + law.b * normal_beyond(-law.a / law.b, rng)
        if not uniform(rng) * longest > x:
            return x


cdef double normal_hazard(double z) noexcept nogil:
    if z < 0:
        return -log1p(-0.5 * erfc(-z * M_SQRT1_2))
    if z < 35:
        return -log(0.5 * erfc(z * M_SQRT1_2))
    cdef double w = 1 / (z * z)
    return 0.5 * z * z + log(z) + LOG_ROOT_TWO_PI - log1p(w * (-1 + w * (3 - 15 * w)))


cdef double log_gamma(double x) noexcept nogil:
    """C's lgamma writes to a global, so threads can't share it."""
    if x < 150:
        return log(tgamma(x))
    return (x - 0.5) * log(x) - x + LOG_ROOT_TWO_PI + (1 - 1 / (30 * x * x)) / (12 * x)


cdef double gamma_hazard(double shape, double x) noexcept nogil:
    """By the series of the lower incomplete gamma function, or the continued fraction of the upper."""
    cdef double front = shape * log(x) - x - log_gamma(shape), term, total, n, b, c, d
    if x < shape + 1:
        term = total = 1 / shape
        n = shape
        while term > 1e-17 * total:
            n += 1
            term *= x / n
            total += term
        return -log1p(-fmin(total * exp(front), 1))
    b = x + 1 - shape
    c = 1e300
    d = total = 1 / b
    n = 0
    while True:
        n += 1
        b += 2
        term = n * (shape - n)
        d = 1 / (term * d + b)
        c = b + term / c
        total *= c * d
        if not fabs(c * d - 1) > 1e-15:
            return -front - log(total)


cdef inline double log_sum(double x, double y) noexcept nogil:
    return fmax(x, y) + log1p(exp(-fabs(x - y)))


cdef double cumulative_hazard(const Law* law, double age) noexcept nogil:
    cdef double gone
    if age <= 0:
        return 0
    if law.kind == EXPONENTIAL:
        return law.a * age
    if law.kind == UNIFORM:
        if age <= law.a:
            return 0
        return -log1p((law.a - age) / (law.b - law.a)) if age < law.b else INFINITY
    if law.kind == ERLANG or law.kind == GAMMA:
        return gamma_hazard(law.a, age / gamma_scale(law))
    if law.kind == WEIBULL:
        return (age / law.b) * (age / law.b) if law.a == 2 else pow(age / law.b, law.a)
    if law.kind == RAYLEIGH:
        return 0.5 * (age / law.a) * (age / law.a)
    if law.kind == LOGNORMAL:
        return normal_hazard((log(age) - law.a) / law.b)
    if law.kind == HYPEREXPONENTIAL:
        gone = -law.a * expm1(-law.b * age) - (1 - law.a) * expm1(-law.c * age)
        if gone < 0.5:
            return -log1p(-gone)
        return -log_sum(log(law.a) - law.b * age, log1p(-law.a) - law.c * age)
    if law.kind == DIRAC:
        return 0
    return normal_hazard((age - law.a) / law.b) if age >= MIN_NORMAL else 0


cdef double log_density(const Law* law, double age) noexcept nogil:
    """Of the continuous part of the law."""
    cdef double z
    if law.kind == EXPONENTIAL:
        return log(law.a) - law.a * age
    if law.kind == UNIFORM:
        return -log(law.b - law.a) if law.a <= age <= law.b else -INFINITY
    if law.kind == ERLANG or law.kind == GAMMA:
        z = age / gamma_scale(law)
        return (law.a - 1) * log(z) - z - log_gamma(law.a) - log(gamma_scale(law))
    if law.kind == WEIBULL:
        return log(law.a / law.b) + (law.a - 1) * log(age / law.b) - cumulative_hazard(law, age)
    if law.kind == RAYLEIGH:
        return log(age / (law.a * law.a)) - cumulative_hazard(law, age)
    if law.kind == LOGNORMAL:
        z = (log(age) - law.a) / law.b
        return -0.5 * z * z - LOG_ROOT_TWO_PI - log(law.b * age)
    if law.kind == HYPEREXPONENTIAL:
        return log_sum(log(law.a * law.b) - law.b * age, log((1 - law.a) * law.c) - law.c * age)
    if law.kind == DIRAC:
        return -INFINITY
    z = (age - law.a) / law.b
    return -0.5 * z * z - LOG_ROOT_TWO_PI - log(law.b)


cdef double hazard_rate(const Law* law, double age) noexcept nogil:
    if law.kind == EXPONENTIAL:
        return law.a
    if law.kind == WEIBULL:
        return law.a / law.b * (age / law.b if law.a == 2 else pow(age / law.b, law.a - 1))
    if law.kind == RAYLEIGH:
        return age / (law.a * law.a)
    if law.kind == UNIFORM:
        return INFINITY if age >= law.b else 0 if age < law.a else 1 / (law.b - age)
    return exp(log_density(law, age) + cumulative_hazard(law, age))


cdef double greatest_hazard_rate(const Law* law, double age, double later) noexcept nogil:
    """A bound between two ages. It is infinite or NaN where there is none."""
    if law.kind == DIRAC or (law.kind == NORMAL and age <= 1.000001 * MIN_NORMAL):
        return INFINITY
    if law.kind == HYPEREXPONENTIAL or ((law.kind == WEIBULL or law.kind == GAMMA) and law.a < 1):
        return hazard_rate(law, age)
    cdef double last = hazard_rate(law, later)
    # A lognormal's rate rises to one peak. Its rate times the age only rises, which bounds it past there.
    if law.kind == LOGNORMAL and not last * later * law.b >= law.b + (log(later) - law.a) / law.b:
        return last * later / age
    return last


cdef double age_at_hazard(const Law* law, double level) noexcept nogil:
    if law.kind == EXPONENTIAL:
        return level / law.a
    if law.kind == UNIFORM:
        return law.a - (law.b - law.a) * expm1(-level)
    if law.kind == WEIBULL:
        return law.b * (sqrt(level) if law.a == 2 else pow(level, 1 / law.a))
    if law.kind == RAYLEIGH:
        return law.a * sqrt(2 * level)
    if law.kind == DIRAC:
        return law.a
    if law.kind == NORMAL and level <= cumulative_hazard(law, MIN_NORMAL):
        return MIN_NORMAL
    return solve_hazard(law, level)


cdef double solve_hazard(const Law* law, double level) noexcept nogil:
    """Newton's method on log hazard against log age, kept within a bracket."""
    cdef double low = -700, high = 700, x = fmin(log(mean(law)), 699), age, here, move
    cdef int _attempt
    for _attempt in range(200):
        age = exp(x)
        here = cumulative_hazard(law, age)
        if here < level:
            low = x
        else:
            high = x
        move = log(level / here) * here / exp(x + log_density(law, age) + here)
        if fabs(move) < 1e-13:
            break
        x = x + move if low < x + move < high else 0.5 * (low + high)
        if high - low < 1e-14:
            break
    return exp(x)


def describe(int kind, double a, double b, double c, double age):
    """A law's mean, and its cumulative hazard and log density at `age`."""
    cdef Law law = Law(a, b, c, kind)
    return mean(&law), cumulative_hazard(&law, age), log_density(&law, age)


def bound_hazard_rate(int kind, double a, double b, double c, double age, double later):
    """The hazard rate at `age`, and a bound on it from there to `later`."""
    cdef Law law = Law(a, b, c, kind)
    return hazard_rate(&law, age), greatest_hazard_rate(&law, age, later)


def invert(int kind, double a, double b, double c, double level):
    """The age at which the cumulative hazard reaches `level`."""
    cdef Law law = Law(a, b, c, kind)
    return age_at_hazard(&law, level)


def sample(int kind, double a, double b, double c, double age, unsigned long seed, int count):
    """Lifetimes, given that they are at least `age`."""
    cdef Law law = Law(a, b, c, kind)
    cdef Rng rng
    build_ziggurats(&rng)
    reseed(&rng, seed)
    return [draw_beyond(&law, age, &rng) for _ in range(count)]


def sample_length_biased(int kind, double a, double b, double c, unsigned long seed, int count):
    cdef Law law = Law(a, b, c, kind)
    cdef Rng rng
    build_ziggurats(&rng)
    reseed(&rng, seed)
    return [draw_length_biased(&law, &rng) for _ in range(count)]
