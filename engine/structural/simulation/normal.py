"""The normal and arcsine laws, from a uniform draw."""

import math

from engine.numerics.compiler import inlined, kernel

# Numerators and denominators, constant term first, of Wichura's rational approximations
# (Algorithm AS 241, Applied Statistics 37, 1988), which are exact to 1e-16.
# fmt: off
_CENTRE = (
    (3.3871328727963666080, 133.14166789178437745, 1971.5909503065514427, 13731.693765509461125,
     45921.953931549871457, 67265.770927008700853, 33430.575583588128105, 2509.0809287301226727),
    (1.0, 42.313330701600911252, 687.18700749205790830, 5394.1960214247511077,
     21213.794301586595867, 39307.895800092710610, 28729.085735721942674, 5226.4952788528545610),
)
_TAIL = (
    (1.42343711074968357734, 4.63033784615654529590, 5.76949722146069140550,
     3.64784832476320460504, 1.27045825245236838258, 0.241780725177450611770,
     0.0227238449892691845833, 7.74545014278341407640e-4),
    (1.0, 2.05319162663775882187, 1.67638483018380384940, 0.689767334985100004550,
     0.148103976427480074590, 0.0151986665636164571966, 5.47593808499534494600e-4,
     1.05075007164441684324e-9),
)
_FAR_TAIL = (
    (6.65790464350110377720, 5.46378491116411436990, 1.78482653991729133580,
     0.296560571828504891230, 0.0265321895265761230930, 1.24266094738807843860e-3,
     2.71155556874348757815e-5, 2.01033439929228813265e-7),
    (1.0, 0.599832206555887937690, 0.136929880922735805310, 0.0148753612908506148525,
     7.86869131145613259100e-4, 1.84631831751005468180e-5, 1.42151175831644588870e-7,
     2.04426310338993978564e-15),
)
# fmt: on
_SINE = tuple(
    (-1) ** k * (math.pi / 2) ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(8)
)


@inlined
def polynomial(c: tuple[float, ...], x: float) -> float:
    """A polynomial of degree 7, in Estrin's order, which lets multiplications overlap."""
    x2 = x * x
    low = (c[0] + c[1] * x) + x2 * (c[2] + c[3] * x)
    high = (c[4] + c[5] * x) + x2 * (c[6] + c[7] * x)
    return low + (x2 * x2) * high


@inlined
def quarter_sine(u: float) -> float:
    """sin(πu/2) on [0, 1] to 1e-11, at a quarter of the library's cost. Its square is arcsine."""
    return u * polynomial(_SINE, u * u)


@inlined
def cdf(z: float) -> float:
    return 0.5 * math.erfc(-z * math.sqrt(0.5))


@kernel
def _tail_quantile(p: float) -> float:
    r = math.sqrt(-math.log(p))
    if r <= 5:
        return polynomial(_TAIL[0], r - 1.6) / polynomial(_TAIL[1], r - 1.6)
    return polynomial(_FAR_TAIL[0], r - 5) / polynomial(_FAR_TAIL[1], r - 5)


@inlined
def quantile(p: float) -> float:
    q = p - 0.5
    if abs(q) <= 0.425:
        r = 0.180625 - q * q
        return q * polynomial(_CENTRE[0], r) / polynomial(_CENTRE[1], r)
    return math.copysign(_tail_quantile(min(p, 1 - p)), q)
