"""Small models whose R0 is known in closed form, and a short way to type them."""

# ruff: noqa: E501

from functools import cache

import numpy as np

from uq.files.toml.document import Document
from uq.model.load import parse_system
from uq.solve.r0 import NextGeneration
from uq.symbolic.lambdify import parameter_values


def _table(name, entries):
    pairs = (entry.split("=", 1) for entry in entries.split(";") if entry.strip())
    return f"[{name}]\n" + "".join(f'{k.strip()} = "{" ".join(v.split())}"\n' for k, v in pairs)


@cache
def build(equations, parameters, infected="I", initial="", definitions="", extra=""):
    """Each table is typed as "a = 1; b = 2". `extra` is TOML that follows `infected`."""
    text = _table("parameters", parameters) + _table("initial", initial)
    text += _table("definitions", definitions) + _table("equations", equations)
    text += f"[r0]\ninfected = {infected.split()}\n{extra}\n"
    return NextGeneration(parse_system(Document.parse(text, "model.toml")))


def zoo(name):
    return build(*ZOO[name][1:])


def run(generation, **given):
    n = max(map(np.size, given.values()), default=1)
    return generation(parameter_values(generation.system, given, n))


def failure(generation, **given):
    result = run(generation, **given)
    assert np.isnan([result.value, *result.disease_free.values()]).all()
    return result.status[0]


def notes(generation):
    return generation.describe(parameter_values(generation.system, {}, 1)).notes


def cautions(generation):
    return generation.describe(parameter_values(generation.system, {}, 1)).cautions


def draws(generation, n, spread=0.2, seed=0):
    """Every parameter, within a share of its value."""
    rng, base = np.random.default_rng(seed), parameter_values(generation.system, {}, n)
    free = [name for name, each in generation.system.parameters.items() if not each.derived]
    given = {name: base[name] * rng.uniform(1 - spread, 1 + spread, n) for name in free}
    return parameter_values(generation.system, given, n)


def formula(text, values):
    names = {name.replace("lambda", "lam"): value for name, value in values.items()}
    return eval(
        text,
        {
            "sqrt": np.sqrt,
            "log": np.log,
            "exp": np.exp,
            "max": np.maximum,
            "min": np.minimum,
            **names,
        },
    )


SIR = "I = b*S*I/N - g*I; R = g*I"
SI = "I = b*S*I - g*I"
OPEN_SI = f"S = L - m*S - b*S*I; {SI}"
OPEN = "b = 0.5; g = 0.2; L = 10; m = 0.01"
BIRTHS = "b = 0.5; g = 0.2; r = 1.5; d = 0.3; K = 1000"
SIR_START = ("I", "S = 999; I = 1", "N = S + I + R")

# name: (R0, the arguments of `build`)
ZOO = {
    "closed SIR": ("b/g", f"S = -b*S*I/N; {SIR}", "b = 0.5; g = 0.2", *SIR_START),
    "mass action": ("1000*b/g", "S = -b*S*I; I = b*S*I - g*I; R = g*I", "b = 5e-4; g = 0.2", *SIR_START),
    "recovered stay": ("0.7*b/g", f"S = -b*S*I/N; {SIR}", "b = 0.5; g = 0.2", "I", "S = 690; I = 10; R = 300", "N = S + I + R"),
    "recovered wane": ("1000*b/g", "S = w*R - b*S*I; I = b*S*I - g*I; R = g*I - w*R", "b = 5e-4; g = 0.2; w = 0.01", "I", "S = 690; I = 10; R = 300"),
    "births balance deaths": (
        "1000*b*s/((s + m)*(g + m))",
        "S = m*N - b*S*I - m*S; E = b*S*I - (s + m)*E; I = s*E - (g + m)*I; R = g*I - m*R",
        "b = 6e-4; s = 0.25; g = 0.125; m = 0.01", "E I", "S = 900; E = 30; I = 20; R = 50", "N = S + E + I + R",
    ),
    "closed, leaky vaccine": (
        "100*b*(w + m + e*v)/(w + m + v)/(g + m)",
        "S = m*N - b*S*I - (m + v)*S + w*V; V = v*S - e*b*V*I - (m + w)*V; I = b*(S + e*V)*I - (g + m)*I; R = g*I - m*R",
        "b = 0.01; g = 0.2; m = 0.01; v = 0.1; w = 0.05; e = 0.3", "I", "S = 80; V = 15; I = 5", "N = S + V + I + R",
    ),
    "closed, ageing": (
        "100*(b*m + c*a)/(a + m)/g",
        "J = m*A - a*J - b*J*I + g*I; A = a*J - m*A - c*A*I; I = (b*J + c*A)*I - g*I",
        "b = 0.01; c = 0.002; g = 0.2; m = 0.02; a = 0.1", "I", "J = 50; A = 45; I = 5",
    ),
    "closed, nonlinear behaviour": (
        "b*100*min(w/k, 1)/g",
        "S = w*A - k*S*A/N - b*S*I + g*I; A = k*S*A/N - w*A; I = b*S*I - g*I",
        "b = 0.01; g = 0.2; k = 0.5; w = 0.1", "I", "S = 90; A = 5; I = 5", "N = S + A + I",
    ),
    "closed hosts, open vectors": (
        "sqrt(a*a*p*q*(L/m)/(100*g*m))",
        "S = -a*p*S*Y/N; I = a*p*S*Y/N - g*I; R = g*I; X = L - a*q*X*I/N - m*X; Y = a*q*X*I/N - m*Y",
        "a = 0.3; p = 0.5; q = 0.4; g = 0.1; L = 50; m = 0.1", "I Y", "S = 90; I = 10; Y = 7", "N = S + I + R",
    ),
    "two closed groups": (
        "sqrt(b*100*c*40)/g",
        "S = -b*S*Y; I = b*S*Y - g*I; X = -c*X*I; Y = c*X*I - g*Y",
        "b = 0.01; c = 0.02; g = 0.2", "I Y", "S = 90; I = 10; X = 35; Y = 5",
    ),
    "fractions": (
        "b/(g + m + a)",
        "s = m - m*s - b*s*i + a*s*i; i = b*s*i - (g + m + a)*i + a*i^2; r = g*i - m*r + a*r*i",
        "b = 0.5; g = 0.2; m = 0.01; a = 0.05", "i", "s = 0.99; i = 0.01",
    ),
    "open": ("b*L/m/(g + m)", "S = L - b*S*I - m*S; I = b*S*I - (g + m)*I", OPEN),
    "counters": (
        "b*L/m/(g + m)", "S = L - b*S*I - m*S; I = b*S*I - (g + m)*I; D = m*(S + I); C = b*S*I; Q = D*exp(-t)", OPEN,
    ),
    "the dead listed as infected": ("b*L/m/g", "S = L - b*S*I - m*S; I = b*S*I - g*I; D = g*I", OPEN, "I D"),
    "logistic": ("b*K*(1 - d/r)/(g + d)", "S = r*N*(1 - N/K) - d*S - b*S*I; I = b*S*I - (g + d)*I", BIRTHS, "I", "S = 5", "N = S + I"),
    "logistic, no start": ("b*K/g", "S = r*S*(1 - (S + I)/K) - b*S*I; I = b*S*I - g*I", BIRTHS),
    "crowding kills the infected too": (
        "b*s*(r - d)/c/((s + r)*(g + r))",
        "S = r*S - (d + c*N)*S - b*S*I; E = b*S*I - (s + d + c*N)*E; I = s*E - (g + d + c*N)*I",
        "b = 80; s = 13; g = 73; r = 1; d = 0.5; c = 0.1", "E I", "S = 1", "N = S + E + I",
    ),
    "crowding, one stage": (
        "b*(r - d)/c/(g + r)", "S = r*N - (d + c*N)*S - b*S*I; I = b*S*I - (g + d + c*N)*I",
        "b = 2; g = 3; r = 1; d = 0.5; c = 0.1", "I", "S = 1", "N = S + I",
    ),
    "Ricker": ("b*K*log(r/d)/g", "S = r*S*exp(-S/K) - d*S - b*S*I; I = b*S*I - g*I", BIRTHS, "I", "S = 1e5"),
    "Beverton-Holt": ("b*K*(r/d - 1)/g", "S = r*S/(1 + S/K) - d*S - b*S*I; I = b*S*I - g*I", BIRTHS, "I", "S = 1"),
    "Gompertz": ("b*K/g", "S = r*S*log(K/S) - b*S*I; I = b*S*I - g*I", BIRTHS),
    "theta-logistic": ("b*K/g", "S = r*S*(1 - (S/K)^d) - b*S*I; I = b*S*I - g*I", BIRTHS, "I", "S = 1"),
    "Allee": ("b*K/g", "S = r*S*(S/A - 1)*(1 - S/K) - b*S*I; I = b*S*I - g*I", f"{BIRTHS}; A = 100", "I", "S = 121"),
    "Allee, no start": ("b*max(K, A)/g", "S = r*S*(S/A - 1)*(1 - S/K) - b*S*I; I = b*S*I - g*I", f"{BIRTHS}; A = 100"),
    "mosquito stages": (
        "b*K*(1 - m*(e + d)/(r*e))*e/m/m",
        "A = r*(S + I)*(1 - A/K) - (e + d)*A; S = e*A - m*S - b*S*I; I = b*S*I - m*I",
        f"{BIRTHS}; e = 0.4; m = 0.1", "I", "S = 10",
    ),
    "competitors": (
        "b*K*(1 - p)/(1 - p*q)/g",
        "S = r*S*(1 - (S + p*X)/K) - b*S*I; X = d*X*(1 - (X + q*S)/K); I = b*S*I - g*I",
        f"{BIRTHS}; p = 0.4; q = 0.6", "I", "S = 1; X = 2",
    ),
    "predator": (
        "b*(d/e)/(g + 3*r*(1 - d/e/K))",
        "S = r*S*(1 - S/K) - a*S*P - b*S*I; P = e*S*P - d*P; I = b*S*I - g*I - 3*a*P*I",
        f"{BIRTHS}; a = 0.01; e = 0.001", "I", "S = 500; P = 10",
    ),
    "harvest with a ceiling": (
        "b*max((L - h)/m, L/(1 + m))/g", "S = L - min(h, S) - m*S - b*S*I; I = b*S*I - g*I", f"{OPEN}; h = 3",
    ),
    "force of infection": (
        "b*(1 + e*s/g)/s", "S = -f*S; E = f*S - s*E; I = s*E - g*I; R = g*I",
        "b = 0.5; e = 2; s = 0.3; g = 0.2", "E I", "S = 99; I = 1", "f = b*(E + e*I)/(S + E + I + R)",
    ),
    "brackets": ("b/(g + m)", "S = L - S*(b*I/N + m); I = I*(b*S/N - g - m); R = g*I - m*R", OPEN, *SIR_START),
    "R0 as a parameter": ("Q", "S = -Q*g*S*I/N; I = g*I*(Q*S/N - 1); R = g*I", "Q = 3; g = 0.2", *SIR_START),
    "saturating": ("b*L/m/g", "S = L - m*S - f; I = f - g*I", OPEN, "I", "", "f = b*S*I/(1 + 0.3*I + I^2)"),
    "exponential incidence": ("b*L/m/g", "S = L - m*S - f; I = f - g*I", OPEN, "I", "", "f = S*(1 - exp(-b*I))"),
    "kinks": ("b*L/m/(g + 2)", "S = L - m*S - b*S*I; I = b*S*max(I, 0) - g*abs(I)*(I > 0) - min(2*I, L)", OPEN),
    "saturating treatment": (
        "b*L/m*(1 + a/g)/(g + a)", "S = L - m*S - b*S*(I + T); I = b*S*(I + T) - g*I - a*I/(1 + I); T = a*I/(1 + I) - g*T",
        f"{OPEN}; a = 0.4", "I T",
    ),
    "hospital beds": (
        "b*L/m*(1 + p*a*L/g)/(g + a*L)",
        "S = L - m*S - b*S*(I + T); I = b*S*(I + T) - g*I - a*H*I; T = p*a*H*I - g*T; H = L - H",
        f"{OPEN}; a = 0.04; p = 0.5", "I T",
    ),
    "SIS": ("b/g", "I = b*(1 - I)*I - g*I", "b = 0.5; g = 0.2"),
    "SIS, numbers": ("2.5", "I = 0.5*(1 - I)*I - 0.2*I", ""),
    "SIS, multiplied out": ("b/g", "I = b*I - b*I^2 - g*I", "b = 0.5; g = 0.2"),
    "SIS, factored": ("b*N/g", "I = I*(b*(N - I) - g)", "b = 0.5; g = 0.2; N = 7"),
    "SIS, turned round": ("b/g", "I = -(I - 1)*b*I - g*I", "b = 0.5; g = 0.2"),
    "S left out": ("b*m/(v + m)/g", "I = b*S*I - g*I; R = g*I + v*S - m*R", "b = 0.5; g = 0.2; v = 0.1; m = 0.02", "I", "", "S = 1 - I - R"),
    "N as a state": ("b*L/(v + m)/g", "N = L - m*N; I = b*S*I - g*I; R = v*S - m*R", f"{OPEN}; v = 0.1", "I", "", "S = N - I - R"),
    "N as a state, multiplied out": (
        "b*L/(v + m)/g", "N = L - m*N; I = b*N*I - b*I*I - b*R*I - g*I; R = v*(N - I - R) - m*R", f"{OPEN}; v = 0.1",
    ),
    "a derived exit rate": (
        "100*b*s/k/(g + m)", "S = m*N - b*S*I - m*S; E = b*S*I - k*E; I = s*E - (g + m)*I; R = g*I - m*R",
        f"{OPEN}; s = 0.3; k = s + m", "E I", "S = 90; I = 10", "N = S + E + I + R",
    ),
    "a share that depends on a state": (
        "b*L/m*s/(s + m)*L/(L + 1)/g", "S = L - m*S - b*S*I; E = b*S*I - (s + m)*E; I = s*E*H/(H + 1) - g*I; H = L - H",
        f"{OPEN}; s = 0.3", "E I",
    ),
    "R0 as a parameter, S left out": ("Q", "E = Q*g*(1 - E - I)*I - s*E; I = s*E - g*I", "Q = 3; g = 0.2; s = 0.3", "E I"),
    "infection with a ceiling": ("b*L/m/g", "S = L - m*S - f; I = f - g*I", OPEN, "I", "", "f = min(b*S*I, S)"),
    "media": ("b*L/m/g", "S = L - m*S - f; I = f - g*I", OPEN, "I", "", "f = (b - m*I/(L + I))*S*I*exp(-g*I)"),
    "vector survival": (
        "sqrt(a*a*exp(-u)/(r*u))", "x = a*y*(1 - x) - r*x; y = a*x*(exp(-u) - y) - u*y", "a = 0.3; r = 0.01; u = 0.1", "x y",
    ),
    "Ross-Macdonald": ("sqrt(a*a*m*b*c/(r*u))", "x = m*a*b*y*(1 - x) - r*x; y = a*c*x*(1 - y) - u*y", "m = 10; a = 0.3; b = 0.5; c = 0.4; r = 0.01; u = 0.1", "x y"),
    "linear already": ("b*s/((s + m)*g)", "E = b*I - (s + m)*E; I = s*E - g*I", "b = 0.5; s = 0.3; m = 0.1; g = 0.2", "E I"),
    "net growth rate": ("b/g", "I = (b - g)*I", "b = 0.5; g = 0.2"),
    "fast and slow": (
        "b*L/m*(p + (1 - p)*s/(s + m))/g",
        "S = L - m*S - b*S*I; E = (1 - p)*b*S*I - (s + m)*E - q*b*E*I; I = p*b*S*I + s*E + q*b*E*I - g*I",
        f"{OPEN}; p = 0.1; s = 0.002; q = 0.4", "E I",
    ),
    "asymptomatic": (
        "b*L/m*(p/g + (1 - p)*e/h)",
        "S = L - m*S - b*S*(I + e*A); E = b*S*(I + e*A) - s*E; I = p*s*E - g*I; A = (1 - p)*s*E - h*A",
        f"{OPEN}; p = 0.6; s = 0.3; e = 0.5; h = 0.1", "E I A",
    ),
    "tracing, multiplied out": (
        "(1 - q)*b*L/m/g", "S = L - m*S - b*S*I; I = b*S*I - q*b*S*I - g*I; Q = q*b*S*I - g*Q", f"{OPEN}; q = 0.3", "I Q",
    ),
    "relapse": (
        "b*L/m*s/((s + m)*(g + r) - s*r)", "S = L - m*S - b*S*I; E = b*S*I - (s + m)*E + r*I; I = s*E - (g + r)*I",
        f"{OPEN}; s = 0.3; r = 0.1", "E I",
    ),
    "two strains, superinfection": (
        "max(b/g, c/h)*L/m", "S = L - m*S - b*S*I - c*S*J; I = b*S*I - g*I + u*I*J; J = c*S*J - h*J - u*I*J",
        f"{OPEN}; c = 0.25; h = 0.1; u = 3", "I J",
    ),
    "three hosts in a ring": (
        "(b*c*L/m)**(1/3)/g", "S = L - m*S - S*Z; X = S*Z - g*X; Y = b*X*(1 - Y) - g*Y; Z = c*Y*(1 - Z) - g*Z", f"{OPEN}; c = 2", "X Y Z",
    ),
    "patches": (
        "b*L/m/g",
        "S = L - m*S - b*S*I + a*(X - S); X = L - m*X - b*X*Y + a*(S - X); I = b*S*I - g*I + a*(Y - I); Y = b*X*Y - g*Y + a*(I - Y)",
        f"{OPEN}; a = 0.3", "I Y",
    ),
    "vertical": (
        "(b + p*m)/(g + m)", "S = m*(N - p*I) - b*S*I/N - m*S; I = b*S*I/N + p*m*I - (g + m)*I; R = g*I - m*R",
        f"{OPEN}; p = 0.4", *SIR_START,
    ),
    "vertical, into a latent stage": (
        "(b + q*m)*s/((s + m)*(g + m))", "S = m - q*m*I - b*S*I - m*S; E = b*S*I + q*m*I - (s + m)*E; I = s*E - (g + m)*I",
        f"{OPEN}; q = 0.4; s = 0.3", "E I",
    ),
    "reservoir": (
        "100*(b + c*x/d)/g", "S = -S*(b*I + c*W); I = S*(b*I + c*W) - g*I; R = g*I; W = x*I - d*W",
        "b = 0.001; c = 1e-6; x = 100; d = 0.3; g = 0.2", "I W", "S = 99; I = 1; W = 1e4",
    ),
    "reservoir, numbers": (
        "100*c*0.1/0.3/0.2", "S = -c*S*W; I = c*S*W - 0.2*I; R = 0.2*I; W = 0.1*I - 0.3*W", "c = 0.01", "I W", "S = 99; I = 1; W = 1e4",
    ),
    "cholera": (
        "a*H*e/(K*g*(d - n))", "S = m*(H - S) - a*S*B/(K + B); I = a*S*B/(K + B) - g*I; B = B*(n - d) + e*I",
        "a = 1; H = 1e4; e = 10; K = 1e6; g = 0.2; d = 0.5; n = 0.17; m = 1e-4", "I B",
    ),
    "virus": (
        "b*100*n/(c + b*100)", "T = -b*T*V; I = b*T*V - d*I; V = n*d*I - c*V - b*T*V",
        "b = 0.01; d = 0.5; n = 100; c = 3", "I V", "T = 99; I = 1; V = 50",
    ),
}  # fmt: skip
