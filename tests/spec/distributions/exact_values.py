"""Writes exact_values.lua: the textbook formulas of distributions and special functions, worked in 100 digits.

Usage, from this folder: python3 exact_values.py > exact_values.lua. It needs mpmath.
"""
from mpmath import (mp, mpf, acosh, asinh, atan, atanh, besseli, beta, binomial, erfc, erfinv, exp, findroot, gamma,
                    gammainc, hyp2f1, inf, lambertw, log, log1p, loggamma, expm1, ncdf, npdf, pi, quad, sqrt)

mp.dps = 100


def beta_cdf(x, y, a, b):
    if x > (a + 1) / (a + b + 2):
        with mp.extradps(40):
            return 1 - beta_cdf(y, x, b, a)
    return x**a * y**b / (a * beta(a, b)) * hyp2f1(a + b, 1, a + 1, x, maxterms=10**6)


def beta_tails(u, v, a, b):
    return beta_cdf(u / (u + v), v / (u + v), a, b), beta_cdf(v / (u + v), u / (u + v), b, a)


def gamma_tails(a, x):
    return gammainc(a, 0, x, regularized=True), gammainc(a, x, inf, regularized=True)


# Each family gives the density and both tails.
def normal(x, m, s): return npdf(x, m, s), ncdf((x - m) / s), ncdf((m - x) / s)
def lognormal(x, m, s): return (npdf(log(x), m, s) / x, *normal(log(x), m, s)[1:])
def exponential(x, r): return r * exp(-r * x), -expm1(-r * x), exp(-r * x)
def gamma_(x, a, r): return (r**a * x**(a - 1) * exp(-r * x) / gamma(a), *gamma_tails(a, r * x))
def beta_(x, a, b): return (x**(a - 1) * (1 - x)**(b - 1) / beta(a, b), *beta_tails(x, 1 - x, a, b))
def uniform(x, a, b): return 1 / (b - a), (x - a) / (b - a), (b - x) / (b - a)
def gumbel(x, m, s): return extreme(exp((m - x) / s), 0, s)
def gev(x, m, s, k): return extreme(exp(-log1p(k * (x - m) / s) / k) if k else exp((m - x) / s), k, s)
def extreme(t, k, s): return t**(k + 1) * exp(-t) / s, exp(-t), -expm1(-t)
def poisson(k, m): return (m**k * exp(-m) / gamma(k + 1), *gamma_tails(k + 1, m)[::-1])
def bernoulli(k, p): return p if k else 1 - p, 1 - p, p
def binomial_(k, n, p): return (binomial(n, k) * p**k * (1 - p)**(n - k), *beta_tails(1 - p, p, n - k, k + 1))


def logistic(x, m, s):
    low, high = 1 / (1 + exp((m - x) / s)), 1 / (1 + exp((x - m) / s))
    return low * high / s, low, high


def loglogistic(x, k, s):
    density, low, high = logistic(log(x), log(s), 1 / k)
    return density / x, low, high


def symmetric(z, density, tail): return (density, tail, 1 - tail) if z < 0 else (density, 1 - tail, tail)
def laplace(x, m, s): return symmetric(x - m, exp(-abs(x - m) / s) / (2 * s), exp(-abs(x - m) / s) / 2)
def cauchy(x, m, s): return symmetric(x - m, s / pi / (s * s + (x - m)**2), atan(s / abs(x - m)) / pi)


def t(x, v, m=0, s=1):
    z = (x - m) / s
    density = (1 + z * z / v)**(-(v + 1) / 2) / (sqrt(v) * beta(0.5, v / 2) * s)
    return symmetric(z, density, beta_tails(v, z * z, v / 2, mpf(0.5))[0] / 2 if z else mpf(0.5))


def weibull(x, k, s):
    h = (x / s)**k
    return k * h / x * exp(-h), -expm1(-h), exp(-h)


def inverse_gaussian(x, m, l):
    near, second = sqrt(l / x) * (x / m - 1), exp(2 * l / m) * ncdf(-sqrt(l / x) * (x / m + 1))
    return sqrt(l / x**3) * npdf(near), ncdf(near) + second, ncdf(-near) - second


def negbin(k, r, m):
    return (binomial(k + r - 1, k) * (r / (r + m))**r * (m / (r + m))**k, *beta_tails(r, m, r, k + 1))


def beta_binomial(k, n, a, b):
    terms = [binomial(n, j) * beta(j + a, n - j + b) / beta(a, b) for j in range(int(n) + 1)]
    return terms[int(k)], sum(terms[:int(k) + 1]), sum(terms[int(k) + 1:])


def noncentral(ncp, member):
    terms = [[exp(-ncp / 2) * (ncp / 2)**k / gamma(k + 1) * each for each in member(k)] for k in range(110 if ncp else 1)]
    return [sum(column) for column in zip(*terms)]


def chisq(x, v, ncp=0): return noncentral(ncp, lambda k: gamma_(x, v / 2 + k, mpf(0.5)))


def f(x, v, w, ncp=0):
    u = v * x / (v * x + w)
    density, low, high = noncentral(ncp, lambda k: beta_(u, v / 2 + k, w / 2))
    return density * u * (1 - u) / x, low, high


def truncated(d, x, low, high):
    whole = d(low)[2] - d(high)[2]
    return d(x)[0] / whole, (d(low)[2] - d(x)[2]) / whole, (d(x)[2] - d(high)[2]) / whole


def mixed(w, first, second): return [w * a + (1 - w) * b for a, b in zip(first, second)]


def ordered(k, d, cuts):
    below = [0] + [d(c)[1] for c in cuts] + [1]
    return below[k] - below[k - 1], below[k], 1 - below[k]


def categorical(k, *logits):
    shares = [exp(v) / sum(exp(u) for u in logits) for v in logits]
    return shares[k - 1], sum(shares[:k]), sum(shares[k:])


# A distribution and a point in Lua, in the variables a to d; the same here; and values of the variables.
DISTRIBUTIONS = [
    ("normal(b, c)", "a", normal, [(0.3, 1, 2), (-1e7, 1, 2), (-90, 1, 2), (25, 0, 1)]),
    ("logistic(b, c)", "a", logistic, [(0.3, 1, 2), (900, 1, 2)]),
    ("laplace(b, c)", "a", laplace, [(0.3, 1, 2), (90, 1, 2)]),
    ("cauchy(b, c)", "a", cauchy, [(0.3, 1, 2), (1e30, 1, 2)]),
    ("t(b, c, d)", "a", t, [(2.5, 4.5, 1, 2), (1.01, 3, 1, 2), (-1e40, 0.7, 0, 1), (50, 3000, 0, 1), (0.5, 40, 0, 1)]),
    ("t(exp(b))", "a", lambda x, v: t(x, exp(v)), [(3, 14), (-12, 18)]),
    ("gumbel(b, c)", "a", gumbel, [(0.3, 1, 2), (2000, 1, 2), (-8, 1, 2)]),
    ("gev(b, c, d)", "a", gev, [(3, 1, 2, 0.4), (3, 1, 2, -0.3), (3, 1, 2, 1e-9), (1e30, 1, 2, 0.5), (0, 1, 2, 0.19)]),
    ("exponential(b)", "a", exponential, [(0.3, 2), (1e-20, 3), (400, 3)]),
    ("gamma(b, c)", "a", gamma_, [(4, 0.3, 2), (0.4, 2, 2), (900, 2.5, 1), (1e-3, 150, 1), (1.01, 2e4, 2e4), (0.01, 1e-4, 1),
                                  (3, 3, 1)]),
    ("lognormal(b, c)", "a", lognormal, [(2, 1, 0.5), (1e-12, 1, 0.5)]),
    ("weibull(b, c)", "a", weibull, [(2, 1.5, 3), (1e-100, 2, 3), (300, 2, 3)]),
    ("loglogistic(b, c)", "a", loglogistic, [(2, 1.5, 3), (1e60, 9, 3)]),
    ("inverse_gaussian(b, c)", "a", inverse_gaussian, [(2, 1.5, 3), (0.002, 1.5, 3), (900, 1, 3), (1.01, 1, 5000)]),
    ("beta(b, c)", "a", beta_, [(0.3, 2.5, 4), (0.9, 2, 0.5), (1e-50, 20, 3), (0.41, 4000, 6000), (0.999, 3, 400),
                                (0.2, 0.01, 0.02)]),
    ("uniform(b, c)", "a", uniform, [(0.3, -1, 3)]),
    ("chisq(b)", "a", chisq, [(138, 3)]),
    ("chisq(b, c)", "a", chisq, [(6, 2.5, 7), (300, 3, 9)]),
    ("f(b, c)", "a", f, [(900, 3, 20), (0.7, 5, 9)]),
    ("f(b, c, d)", "a", f, [(2.5, 3, 20, 4)]),
    ("bernoulli(a)", "0", lambda p: bernoulli(0, p), [(0.3,), (1e-30,)]),
    ("poisson(a)", "3", lambda m: poisson(3, m), [(4.5,), (2000,), (1e-20,)]),
    ("poisson(a)", "30000", lambda m: poisson(mpf(30000), m), [(30100,), (5,)]),
    ("binomial(50, a)", "12", lambda p: binomial_(mpf(12), 50, p), [(0.3,), (1e-40,)]),
    ("binomial(50, a)", "0", lambda p: binomial_(mpf(0), 50, p), [(1e-20,)]),
    ("binomial(1e12, a)", "3", lambda p: binomial_(mpf(3), 10**12, p), [(2e-12,)]),
    ("negbin(a, b)", "7", lambda r, m: negbin(7, r, m), [(1.5, 4), (0.01, 1e12), (400, 5000)]),
    ("negbin(a, b)", "0", lambda r, m: negbin(0, r, m), [(1.5, 4)]),
    ("negbin(exp(a), b)", "3", lambda r, m: negbin(3, exp(r), m), [(12, 2)]),
    ("beta_binomial(12, a, b)", "4", lambda a, b: beta_binomial(4, 12, a, b), [(0.5, 2), (2e6, 1e6)]),
    ("truncated(normal(b, c), d)", "a", lambda x, m, s, low: truncated(lambda y: normal(y, m, s), x, low, inf),
     [(2, 1, 2, 0.5), (41, 0, 1, 40)]),
    ("truncated(poisson(a), 0, 9)", "2", lambda m: truncated(lambda k: poisson(k, m), 2, 0, 9), [(3,), (0.01,)]),
    ("mixture(b, normal(c, 1), gamma(d))", "a", lambda x, w, m, k: mixed(w, normal(x, m, 1), gamma_(x, k, 1)),
     [(2, 0.3, 1, 2.5), (900, 0.3, 1, 2.5)]),
    ("zero_inflated(a, poisson(b))", "0", lambda p, m: mixed(p, (1, 1, 0), poisson(0, m)), [(0.3, 2), (0, 2)]),
    ("zero_inflated(a, gamma(b))", "2", lambda p, k: mixed(p, (0, 1, 0), gamma_(mpf(2), k, 1)), [(0.3, 2)]),
    ("ordered(logistic(a), b, c, d)", "2", lambda m, *cuts: ordered(2, lambda c: logistic(c, m, 1), cuts),
     [(0.2, -1, 0.5, 2), (-50, -1, 0.5, 2)]),
    ("categorical(a, b, c)", "2", lambda *logits: categorical(2, *logits), [(0, 1, -0.5), (0, 60, 3)]),
]


def faddeeva(z): return exp(-z * z) * erfc(-1j * z)
def voigt(x, s, g): return faddeeva((x + 1j * g) / (s * sqrt(2))).real / (s * sqrt(2 * pi))
def gamma_quantile(p, a, guess): return findroot(lambda x: gamma_tails(a, x)[0] - p, guess)


def binormcdf(x, y, rho):
    def integrand(u): return npdf(u) * ncdf((y - rho * u) / sqrt(1 - rho * rho))
    scale = integrand(x) + integrand(x - 1)
    return scale * quad(lambda u: integrand(u) / scale, [x - k for k in (30, 12, 6, 3, 2, 1, 0.5, 0.2, 0.05, 0.01, 0)],
                        method="gauss-legendre", maxdegree=4)


FUNCTIONS = [
    ("asinh(a)", asinh, [(0.3,), (-1e100,)]), ("acosh(a)", acosh, [(1.001,), (50,)]), ("atanh(a)", atanh, [(-0.99,)]),
    ("norminv(a)", lambda p: sqrt(2) * erfinv(2 * p - 1), [(0.3,), (1e-30,), (0.999,)]),
    ("erfcx(a)", lambda x: exp(x * x) * erfc(x), [(0.5,), (-4,), (7,), (8,), (1e6,)]),
    ("lambertw(a)", lambertw, [(3,), (-0.3,), (1e-20,), (1e100,)]),
    ("besseli(a, b)", besseli, [(1, 2.5), (0, 0.1), (0.3, 600), (-1.5, 2), (40, 3)]),
    ("voigt(a, b, c)", voigt, [(1.5, 1, 0.4), (-7, 1, 1e-6), (0.1, 1, 30), (300, 2, 0.5), (10.6, 1, 0.01), (3, 1e-4, 2),
                               (0.7071, 1, 1e-3), (11, 1, 1e-25)]),
    ("lbeta(a, b)", lambda a, b: loggamma(a) + loggamma(b) - loggamma(a + b), [(2, 3.5), (0.01, 1e12), (1e9, 1e9)]),
    ("logsumexp(a, b, c)", lambda *v: log(sum(exp(u) for u in v)), [(1, 1, -2), (900, 901, 0)]),
    ("boxcox(a, b)", lambda x, l: expm1(l * log(x)) / l if l else log(x), [(3, 0), (3, 0.09), (3, 0.1), (1e-9, 2)]),
    ("binormcdf(a, b, c)", binormcdf, [(0.3, -1, 0.5), (1, 2, -0.6), (-2, -2.5, -0.8), (-9, -12, 0.7), (0.5, 0.51, 0.99),
                                       (-1, 1.02, -0.99), (-6, 3, -0.3)]),
    ("t(exp(b)):logpdf(a)", lambda x, v: log(t(x, exp(v))[0]), [(12, 35)]),
    ("negbin(exp(a), b):logpdf(3)", lambda r, m: log(negbin(3, exp(r), m)[0]), [(35, 2)]),
    ("gamma(b):quantile(a)", lambda p, a: gamma_quantile(p, a, 4.6), [(0.9, 2.5)]),
    ("normal(c):logprob(a, b)", lambda a, b, m: log(ncdf(m - a) - ncdf(m - b)),
     [(40, 40.5, 0), (-1, 2, 0.3), (1, 1 + 2.0**-30, 0.3)]),
]


def show(value): return "0" if abs(value) < 1e-300 else mp.nstr(value, 15, min_fixed=-4, max_fixed=15)


def logs(measures):
    density, low, high = measures
    return log(density), log(low) if low < 0.5 else log1p(-high), log(high) if high < 0.5 else log1p(-low)


def write(expressions, values_at, point):
    """Each value, and its first and second central differences in each variable."""
    at = [mpf(x) for x in point]
    centre = values_at(*at)
    rows = [[value] for value in centre]
    for i, x in enumerate(at):
        step = mpf(10)**-20 * (abs(x) or 1)
        up, down = (values_at(*at[:i], x + move, *at[i + 1:]) for move in (step, -step))
        for k, row in enumerate(rows):
            row += [(up[k] - down[k]) / (2 * step), (up[k] - 2 * centre[k] + down[k]) / step**2]
    for expression, row in zip(expressions, rows):
        print('  { "%s", { %s },\n    %s },' % (expression, ", ".join(map(repr, point)), ", ".join(map(show, row))))


print("-- Written by exact_values.py: an expression, a point, its value, and its first two derivatives in each variable.")
print("-- luacheck: no max line length\nreturn {")
for text, x, measures, points in DISTRIBUTIONS:
    for point in points:
        write(["%s:%s(%s)" % (text, method, x) for method in ("logpdf", "logcdf", "logsf")],
              lambda *at: logs(measures(*at)), point)
for text, function, points in FUNCTIONS:
    for point in points:
        write([text], lambda *at: [function(*at)], point)
print("}")
