"""Correct models that a check could take for wrong, and a short way to type a model."""

# ruff: noqa: E501

import re

from uq.files.toml.document import Document
from uq.model.load import parse_system


def model(equations, infected="", initial="", definitions="", values="", extra=""):
    """Tables are typed as "a = 1; b = 2". Parameters that are not in `values` get one below 1."""
    tables = {
        "parameters": values,
        "initial": initial,
        "definitions": definitions,
        "equations": equations,
    }
    pairs = {
        k: dict(map(str.strip, e.split("=", 1)) for e in v.split(";") if e.strip())
        for k, v in tables.items()
    }
    declared = {name for table in pairs.values() for name in table} | {"t"}
    names = dict.fromkeys(re.findall(r"\b[A-Za-z_]\w*\b(?!\()", " ".join(tables.values())))
    free = [name for name in names if name not in declared]
    pairs["parameters"] |= {name: f"{0.11 + 0.0731 * k % 0.3:.4f}" for k, name in enumerate(free)}
    text = "".join(
        f"[{k}]\n" + "".join(f'{a} = "{b}"\n' for a, b in v.items()) for k, v in pairs.items()
    )
    text += f"[r0]\ninfected = {infected.split()}\n" * bool(infected) + extra
    return parse_system(Document.parse(text, "model.toml"))


N4 = "N = S + E + I + R"
# name: the arguments of `model`
CORRECT = {
    "split": ("S = -b*S*(I + A); E = b*S*(I + A) - s*E; I = p*s*E - g*I; A = (1 - p)*s*E - h*A; R = g*I + h*A", "E I A"),
    "an antibody binds the virus": ("T = -b*T*V; I = b*T*V - d*I; V = p*I - c*V - k*A*V; A = q*V - k*A*V - h*A; X = k*A*V - e*X", "I V"),
    "the contact rate is a state": ("S = -B*S*I; I = B*S*I - g*I; R = g*I; B = k*(b0 - B) - a*B*I", "I"),
    "scaled virus dynamics": ("x = 1 - x - r*x*v; y = a*(x*v - y); v = u*(y - v)", "y v"),
    "three shares": ("S = -b*S*I; E = b*S*I - s*E; I = p1*s*E - g*I; A = p2*s*E - g*A; H = p3*s*E - g*H; R = g*(I + A + H)", "E I A H", "", "", "p1 = 0.2; p2 = 0.3; p3 = 0.5"),
    "shares of a sum": ("S = -b*S*I; I = b*S*I - g*I; R = g*u/(u + v)*I - w*R; H = g*v/(u + v)*I - w*H; Z = w*(R + H)", "I"),
    "a share dies": ("S = L - b*S*I - m*S; I = b*S*I - (g + m)*I; R = (1 - f)*g*I - m*R", "I"),
    "a share survives": ("S = L - b*S*I - m*S; E = b*S*I - s*E - m*E; I = exp(-m*u)*s*E - m*I", "E I"),
    "periods": ("S = R/w - b*S*I/N; E = b*S*I/N - E/u; I = E/u - I/v; R = I/v - R/w", "E I", "", N4),
    "derived exits": ("S = L - b*S*I - m*S; E = b*S*I - k1*E; I = s*E - k2*I; R = g*I - m*R", "E I", "", "", "k1 = s + m; k2 = g + m + a"),
    "derived share": ("S = -b*S*I; E = b*S*I - s*E; I = p*s*E - g*I; R = q*s*E + g*I", "E I", "", "", "q = 1 - p"),
    "a death rate each": ("S = L - b*S*I - mu_S*S; E = b*S*I - (s + mu_E)*E; I = s*E - (g + mu_I)*I; R = g*I - mu_R*R", "E I"),
    "counters": ("S = -b*S*I/N; E = b*S*I/N - s*E; I = s*E - (g + a)*I; R = g*I; C = s*E; Y = r*s*E; D = a*I; cost = c*I + k*E; Z = b*S*I/N; days = I", "E I", "", N4),
    "net benefit": ("S = -b*S*I - v*S; V = v*S; I = b*S*I - g*I; R = g*I; B = u*V - c*I", "I"),
    "delayed reports": ("S = -b*S*I; E = b*S*I - s*E; I = s*E - g*I; R = g*I; P = r*s*E - k*P; C = k*P", "E I"),
    "births from all": ("S = B*N - b*S*I/N - m*S; E = b*S*I/N - (s + m)*E; I = s*E - (g + m + a)*I; R = g*I - m*R", "E I", "", N4),
    "maternal immunity": ("M = B*R - (d + m)*M; S = B*(S + I) + d*M - b*S*I - m*S; I = b*S*I - (g + m)*I; R = g*I - m*R", "I"),
    "vaccinated at birth": ("S = (1 - p)*m*N - b*S*I/N - m*S; E = b*S*I/N - (s + m)*E; I = s*E - (g + m)*I; R = p*m*N + g*I - m*R", "E I", "", N4),
    "less fertile when ill": ("S = B*(S + R) + B_I*I - b*S*I - m*S; I = b*S*I - (g + m)*I; R = g*I - m*R", "I"),
    "vertical": ("S = B*(S + R) + (1 - p)*B*I - b*S*I - m*S; I = p*B*I + b*S*I - (g + m)*I; R = g*I - m*R", "I"),
    "stages": ("J = f*A - (a + m)*J; A = a*J - d*A - c*A^2",),
    "ages": ("A1 = f2*A2 + f3*A3 - (a1 + m)*A1; A2 = a1*A1 - (a2 + m)*A2; A3 = a2*A2 - m*A3",),
    "two sexes": ("J = f*F - (a + m)*J; F = p*a*J - m*F; M = (1 - p)*a*J - m*M",),
    "two sexes, halves": ("F = f*F/2 - m*F; M = f*F/2 - m*M",),
    "mating": ("J = f*F*M/(F + M) - (a + m)*J; F = a*J/2 - m*F; M = a*J/2 - m*M",),
    "mosquitoes": ("G = f*A*(1 - G/K) - (a + m1)*G; L = a*G - (c + m2 + k*L)*L; P = c*L - (d + m3)*P; A = 0.5*d*P - m4*A",),
    "juveniles and infection": ("J = f*(S + I) - (a + m)*J; S = a*J - b*S*I - m*S; I = b*S*I - (m + d)*I", "I"),
    "only the healthy breed": ("J = f*S - (a + m)*J; S = a*J - b*S*I - m*S; I = b*S*I - (m + d)*I", "I"),
    "shedding": ("S = L - b*S*W/(K + W) - m*S; I = b*S*W/(K + W) - (g + m + a)*I; R = g*I - m*R; W = x*I - d*W", "I W"),
    "shedding from two": ("S = -b*S*W; E = b*S*W - s*E; I = s*E - g*I; W = xi_1*E + xi_2*I - d*W", "E I W"),
    "two reservoirs": ("S = L - S*(b*H + c*W) - m*S; I = S*(b*H + c*W) - (g + m)*I; R = g*I - m*R; H = x*I - k*H; W = k*H - d*W", "I H W"),
    "vector and host": ("S = L - a*p*S*Y/N - m*S; E = a*p*S*Y/N - (s + m)*E; I = s*E - (g + m)*I; R = g*I - m*R; X = B - a*q*X*I/N - u*X; Y = a*q*X*I/N - u*Y", "E I Y", "", N4),
    "dogs and people": ("S = A - b*S*I - m*S; I = b*S*I - (m + d)*I; H = B - c*H*I - u*H; J = c*H*I - (u + d)*J", "I J"),
    "predator": ("x = r*x*(1 - x/K) - a*x*y/(1 + h*x); y = e*a*x*y/(1 + h*x) - d*y",),
    "Lotka-Volterra": ("x = a*x - b*x*y; y = d*x*y - c*y",),
    "food chain": ("x = r*x*(1 - x) - a1*x*y; y = e1*a1*x*y - a2*y*z - m*y; z = e2*a2*y*z - m*z",),
    "young predators": ("x = r*x*(1 - x) - a*x*A; J = c*x*A - (g + m)*J; A = g*J - d*A",),
    "infected prey": ("S = r*S*(1 - (S + I)/K) - b*S*I - a*S*P; I = b*S*I - c*I*P - m*I; P = e*(a*S + c*I)*P - d*P", "I"),
    "infected predators": ("x = r*x*(1 - x/K) - a*x*(S + I); S = e*a*x*(S + I) - b*S*I - m*S; I = b*S*I - (m + d)*I", "I"),
    "competition": ("x = r*x*(1 - x) - a*x*y; y = s*y*(1 - y) - a*x*y",),
    "mutualism": ("x = r*x*(1 - x) + a*x*y; y = s*y*(1 - y) + a*x*y",),
    "chemostat": ("S = D*(S0 - S) - u*S*X/(K + S)/Y; X = u*S*X/(K + S) - D*X",),
    "virus and immunity": ("T = L - d*T - b*T*V; I = b*T*V - a*I - k*I*Z; V = p*I - c*V; Z = q*I*Z - u*Z", "I V"),
    "latent cells": ("T = L - d*T - (1 - e)*b*T*V; Q = f*(1 - e)*b*T*V - (a + d)*Q; I = (1 - f)*(1 - e)*b*T*V + a*Q - h*I; V = n*h*I - c*V", "Q I V"),
    "gene": ("m = k1 - k2*m; p = k3*m - k4*p",),
    "enzyme": ("S = k2*C - k1*S*E; E = (k2 + k3)*C - k1*S*E; C = k1*S*E - (k2 + k3)*C; P = k3*C",),
    "Robertson": ("x = -0.04*x + 1e4*y*z; y = 0.04*x - 1e4*y*z - 3e7*y^2; z = 3e7*y^2",),
    "drug": ("G = -ka*G; C = F*ka*G/V - (ke + k12)*C + k21*P; P = k12*C - k21*P", "", "G = 100"),
    "fractions with N": ("s = B - B*s - b*s*i + a*s*i; i = b*s*i - (g + B + a)*i + a*i^2; r = g*i - B*r + a*r*i; N = (B - m - a*i)*N", "i"),
    "N beside its parts": ("S = L - b*S*I/N - m*S; I = b*S*I/N - (m + a + g)*I; N = L - m*N - a*I", "I"),
    "R left out": ("S = m - b*S*I - m*S + w*(1 - S - I); I = b*S*I - (g + m)*I", "I"),
    "R left out, with N": ("S = m*N - b*S*I/N - m*S + w*R; I = b*S*I/N - (g + m)*I", "I", "", "R = N - S - I"),
    "seasons": ("S = m - f*S*I - m*S; I = f*S*I - (g + m)*I", "I", "", "f = b*(1 + a*cos(t))"),
    "a campaign": ("S = -b*S*I - v*pulse(1, 2)*S; I = b*S*I - g*I; R = g*I + v*pulse(1, 2)*S", "I"),
    "doses": ("S = -b*S*I - min(v, S); V = e*min(v, S); I = b*S*I - g*I", "I"),
    "doses shared out": ("S = -b*S*I/N - v*S/N; E = b*S*I/N - s*E; I = s*E - g*I; R = g*I + v*S/N", "E I", "", N4),
    "leaky vaccine": ("S = L - b*S*I - (v + m)*S + w*V; V = v*S - (1 - e)*b*V*I - (w + m)*V; I = b*(S + (1 - e)*V)*I - (g + m)*I", "I"),
    "tracing": ("S = -(b*c + c*q*(1 - b))*S*I + l*Q; Q = (1 - b)*c*q*S*I - l*Q; E = b*c*(1 - q)*S*I - s*E; H = b*c*q*S*I - s*H; I = s*E - g*I", "E H I"),
    "awareness": ("S = L - b*S*I - k*S*M + w*A - m*S; A = k*S*M - (w + m)*A; I = b*S*I - (g + m)*I; M = u*I - d*M", "I"),
    "Erlang": ("S = -b*S*I; E1 = b*S*I - 2*s*E1; E2 = 2*s*(E1 - E2); I = 2*s*E2 - g*I; R = g*I", "E1 E2 I"),
    "patches of two sizes": ("x = r*x*(1 - x) - d*x + d*y*V2/V1; y = -d*y + d*x*V1/V2",),
    "dogs, people and vaccines": ("S = A + l*R + s*(1 - y)*E - b*S*I - (m + k)*S; E = b*S*I - (s + m + k)*E; I = s*y*E - (m + u)*I; R = k*(S + E) - (m + l)*R; H = B + l1*P + s1*(1 - y1)*X - m1*H - b1*H*I; X = b1*H*I - (s1 + m1 + k1)*X; J = s1*y1*X - (m1 + u1)*J; P = k1*X - (m1 + l1)*P", "E I X J"),
    "reinfection": ("S = L - b*S*I/N - m*S; E = (1 - p)*b*S*I/N + z*b*R*I/N - q*b*E*I/N - (k + m)*E; I = p*b*S*I/N + q*b*E*I/N + k*E + r*R - (g + m + d)*I; R = g*I - z*b*R*I/N - (r + m)*R", "E I", "", N4),
    "serotypes": ("S = m - S*(b1*(I1 + f*J1) + b2*(I2 + f*J2)) - m*S; I1 = b1*S*(I1 + f*J1) - (g + m)*I1; I2 = b2*S*(I2 + f*J2) - (g + m)*I2; R1 = g*I1 - b2*R1*(I2 + f*J2) - m*R1; R2 = g*I2 - b1*R2*(I1 + f*J1) - m*R2; J1 = b1*R2*(I1 + f*J1) - (g + m)*J1; J2 = b2*R1*(I2 + f*J2) - (g + m)*J2", "I1 I2 J1 J2"),
    "funerals": ("S = -S*(b*I + c*F)/N; E = S*(b*I + c*F)/N - s*E; I = s*E - g*I; F = f*g*I - k*F; R = (1 - f)*g*I; D = k*F", "E I F", "", N4),
    "fatality ratio": ("S = -b*S*I; I = b*S*I - g*I/(1 - f); R = g*I; D = f*g*I/(1 - f)", "I"),
    "dead of two causes": ("S = L - b*S*I - m*S; I = b*S*I - (m + a)*I; D = m*S + (m + a)*I", "I"),
    "bites": ("S = L - b*S*I - m*S; E = b*S*I - (s + m)*E; I = s*E - (m + a)*I; H = c*I", "E I"),
    "imported cases": ("S = (1 - p)*L - b*S*I - m*S - u*S; I = p*L + u*S + b*S*I - (g + m)*I", "I"),
    "infected eggs": ("A = f*(X + (1 - p)*Y)*(1 - (A + B)/K) - (e + d)*A; B = p*f*Y*(1 - (A + B)/K) - (e + d)*B; X = e*A - b*X*I - m*X; Y = e*B + b*X*I - m*Y; I = c*Y*(1 - I) - g*I", "B Y I"),
    "foxes": ("S = a*S - (d + y*N)*S - b*S*I; E = b*S*I - (s + d + y*N)*E; I = s*E - (u + d + y*N)*I; R = 0", "E I", "", N4),
    "slowed births": ("S = B*(S + R)*(1 - N/K) - b*S*I - (m + v)*S; E = b*S*I - (s + m)*E; I = s*E - a*I; R = v*S - m*R", "E I", "", N4),
    "the dead are replaced": ("S = m*N + a*I - b*S*I/N - m*S; E = b*S*I/N - (s + m)*E; I = s*E - (g + m + a)*I; R = g*I - m*R", "E I", "", N4),
    "other deaths, same births": ("S = m*N - b*S*I/N - m*S; E = b*S*I/N - (s + m)*E; I = s*E - (g + mu_I)*I; R = g*I - m*R", "E I", "", N4),
    "commuters": ("S1 = -S1*(b*I1 + c*I2); I1 = S1*(b*I1 + c*I2) - g*I1 - k12*I1 + k21*I2; S2 = -S2*(c*I1 + b*I2); I2 = S2*(c*I1 + b*I2) - g*I2 + k12*I1 - k21*I2", "I1 I2"),
    "hospital": ("S = -b*S*I/N; E = b*S*I/N - s*E; I = s*E - g*I; H = h*g*I - r*H - max(H - K, 0)*u; U = c*r*H - w*U; R = (1 - h)*g*I + (1 - c)*r*H + (1 - f)*w*U; D = f*w*U + max(H - K, 0)*u", "E I", "", N4),
    "treatment that saturates": ("S = L - b*S*I/(1 + k*I) - m*S; I = b*S*I/(1 + k*I) - (m + g)*I - a*I/(1 + c*I); R = g*I + a*I/(1 + c*I) - m*R", "I"),
    "snails": ("W = a*Y - (m + u)*W; X = L - b*W*X - d*X; Y = b*W*X - (d + k)*Y", "W Y"),
    "worms": ("H = (a - b)*H - u*P; P = l*P*H/(K + H) - (m + b + u)*P - u*k*P^2/H",),
    "dividing cells": ("G = 2*k*M - (a + d)*G; M = a*G - (k + d)*M",),
    "in days and weeks": ("S = -b*S*I; E = b*S*I - 7*s*E; I = 7*s*E - 7*g*I; R = 7*(1 - f)*g*I", "E I"),
    "weekly, some dying": ("S = -b*S*I; E = b*S*I - 52*s*E; I = 52*p*s*E - g*I; R = g*I", "E I"),
    "a vaccine that may fail": ("S = L - b*S*I - (v + m)*S; V = e*v*S - m*V; I = b*S*I - (g + m)*I", "I"),
    "spring": ("x = v; v = -k*x - c*v", "", "x = 1"),
    "rotation": ("x = w*y; y = -w*x", "", "x = 1"),
    "Lorenz": ("x = s*(y - x); y = x*(r - z) - y; z = x*y - b*z", "", "x = 1"),
    "van der Pol": ("x = y; y = m*(1 - x^2)*y - x", "", "x = 2"),
    "FitzHugh-Nagumo": ("v = v - v^3/3 - w + i; w = e*(v + a - b*w)", "", "v = -1"),
    "a rate that drifts": ("S = -exp(z)*S*I; I = exp(z)*S*I - g*I; z = -k*I - u*z", "I"),
    "cooling": ("T = -k*(T - A) - q", "", "T = 5"),
    "binding": ("A = -k*A*B^2 + e*C; B = -2*k*A*B^2 + 2*e*C; C = k*A*B^2 - e*C", "", "A = 1; B = 2"),
    "dimers": ("M = L - 2*k*M^2 + 2*e*D - d*M; D = k*M^2 - e*D - d*D",),
    "one unit makes three": ("A = -k*A + e*B; B = 3*k*A - 3*e*B", "", "A = 1"),
    "enzyme, one way": ("S = -k*S*E + w*P; E = c*C - k*S*E; C = k*S*E - c*C; P = c*C - w*P", "", "S = 1; E = 1"),
    "water": ("H = -2*k*H^2*O + 2*e*W; O = -k*H^2*O + e*W; W = 2*k*H^2*O - 2*e*W", "", "H = 1; O = 1"),
    "autocatalysis": ("A = -k*A*B^2 + f*(1 - A); B = k*A*B^2 - (f + c)*B", "", "A = 1; B = 1"),
    "a cycle with weights": ("A = -a*A + c*C/6; B = 2*a*A - b*B; C = 3*b*B - c*C", "", "A = 1"),
    "pairs": ("X = L - r*X^2 + 2*s*P + s*Q - m*X; Y = s*Q + 2*s*W - m*Y - r*X*Y; P = r*X^2/2 - (s + m)*P; Q = r*X*Y - (s + b + m)*Q; W = b*Q - (s + m)*W", "Y Q W"),
    "pairs, linear": ("X = L - r*X + 2*s*P + 2*m*P - m*X; P = r*X/2 - (s + 2*m)*P",),
    "couples": ("F = L - r*F*M/(F + M) + (s + u)*P - m*F; M = L - r*F*M/(F + M) + (s + m)*P - u*M; P = r*F*M/(F + M) - (s + m + u)*P",),
    "pairwise SIS": ("S = g*I - b*SI; I = b*SI - g*I; SI = g*(II - SI) + b*k*SI*(SS - SI)/S - b*SI; SS = 2*g*SI - 2*b*k*SS*SI/S; II = -2*g*II + 2*b*k*SI^2/S + 2*b*SI", "I SI II"),
    "generations of cells": ("A = -(r + d)*A; B = 2*r*A - (r + d)*B; C = 2*r*B - (r + d)*C; Z = r*C - d*Z", "", "A = 1"),
    "two volumes": ("A = q - n*A/V1 - (k + d)*A; B = n*A/V2 - (k + d)*B; C = k*B - d*C",),
    "a named scale": ("A = L - (k + d)*A + e*B/n; B = n*k*A - (e + d)*B", "", "", "", "n = 5"),
    "scaled water": ("s = mu - b*w*s - mu*s; i = b*w*s - gamma*i - mu*i; w = xi*(i - w); r = gamma*i - mu*r", "i w"),
    "scaled water, multiplied out": ("s = mu - b*w*s - mu*s; i = b*w*s - gamma*i - mu*i; w = xi*i - xi*w; r = gamma*i - mu*r", "i w"),
    "scaled water, no r": ("s = mu - b*w*s - mu*s; i = b*w*s - gamma*i - mu*i; w = -xi*(w - i)", "i w"),
    "scaled water, no r, multiplied out": ("s = mu - b*w*s - mu*s; i = b*w*s - gamma*i - mu*i; w = xi*i - xi*w", "i w"),
    "water from two": ("S = -b*S*W; I = p*b*S*W - g*I; A = (1 - p)*b*S*W - h*A; R = g*I + h*A; W = (I + c*A - W)/tau", "I A W"),
    "water with a yield": ("S = m - b*S*W - m*S; I = b*S*W - (g + m)*I; R = g*I - m*R; W = xi*(c*I - W)", "I W"),
    "water, unscaled time": ("S = m - b*S*W - m*S; I = b*S*W - (g + m)*I; R = g*I - m*R; W = I - W", "I W"),
    "water at the recovery rate": ("S = m - b*S*W - m*S; I = b*S*W - (g + m)*I; R = g*I - m*R; W = g*(I - W)", "I W"),
    "water in two patches": ("S1 = -b*S1*W1; I1 = b*S1*W1 - g*I1; W1 = x*(I1 - W1) + d*(W2 - W1); S2 = -b*S2*W2; I2 = b*S2*W2 - g*I2; W2 = x*(I2 - W2) + d*(W1 - W2)", "I1 W1 I2 W2"),
    "two waters": ("S = m - S*(b*H + c*W) - m*S; I = S*(b*H + c*W) - (g + m)*I; H = x*(I - H); W = y*(H - W)", "I H W"),
    "a chain of delays": ("S = -b*S*M2; I = b*S*M2 - g*I; R = g*I; M1 = a*(I - M1); M2 = a*(M1 - M2)", "I M1 M2"),
    "memory of incidence": ("S = m - b*S*I - m*S - v*M*S; I = b*S*I - (g + m)*I; M = a*(k*b*S*I - M)", "I"),
    "perceived risk": ("S = -b*S*I/N*(1 - P); E = b*S*I/N*(1 - P) - s*E; I = s*E - g*I; R = g*I; P = (I/N - P)/tau", "E I", "", N4),
    "bacteria that grow": ("S = m*(H - S) - a*S*B/(K + B); I = a*S*B/(K + B) - r*I; B = B*(nb - mb) + e*I", "I B"),
    "bacteria, logistic": ("S = L - b*S*B - m*S; I = b*S*B - (g + m)*I; R = g*I - m*R; B = r*B*(1 - B/K) + x*I - d*B", "I B"),
    "spores taken up": ("S = L - b*S*W - m*S; I = b*S*W - (a + m)*I; W = n*(a + m)*I - d*W - b*(S + I)*W", "I W", "", "", "n = 1000"),
    "shed, then mature": ("S = L - b*S*W - m*S; I = b*S*W - (g + m)*I; G = x*I - (k + d)*G; W = k*G - u*W", "I G W"),
    "two reservoirs, no R": ("S = L - S*(b*H + c*W) - m*S; I = S*(b*H + c*W) - (g + m)*I; H = x*I - k*H; W = k*H - d*W", "I H W"),
    "burst size": ("T = L - d*T - k*T*V; I = k*T*V - a*I; V = (1 - e)*n*a*I - c*V; U = e*n*a*I - c*U", "I V U", "", "load = V + U", "n = 480"),
    "virus taken up": ("T = L - d*T - b*T*V; E = b*T*V - k*E; I = k*E - a*I; V = p*I - c*V - b*T*V", "E I V"),
    "virus as a share of cells": ("T = -b*T*V; E = b*T*V - k*E; I = k*E - a*I; V = p*I - c*V - g*b*T*V", "E I V"),
    "recruited killers": ("U = r*U - b*U*V/N; I = b*U*V/N - a*I - k*I*T/N; V = n*a*I - c*V; T = s*I - d*T", "I V", "", "N = U + I + T"),
    "virus on surfaces": ("S = b - b1*S*P/(1 + a1*P) - b2*S*(A + I)/(1 + a2*(A + I)) + psi*E - m*S; E = b1*S*P/(1 + a1*P) + b2*S*(A + I)/(1 + a2*(A + I)) - (psi + m + w)*E; A = (1 - d)*w*E - (m + s + gA)*A; I = d*w*E - (m + s + gS)*I; R = gS*I + gA*A - m*R; P = eA*A + eS*I - mP*P", "E A I P"),
    "superspreaders": ("S = -(b*I + l*b*H + c*P)*S/N; E = (b*I + l*b*H + c*P)*S/N - k*E; I = k*r1*E - (ga + gi + di)*I; P = k*r2*E - (ga + gi + dp)*P; A = k*(1 - r1 - r2)*E; H = ga*(I + P) - (gr + dh)*H; R = gi*(I + P) + gr*H; F = di*I + dp*P + dh*H", "E I P H"),
    "quarantine, then a test": ("S = -a*U*S/N; U = a*U*S/N - g1*U - (1 - g1)*d*U; Q = g1*U - (g2 + (1 - g2)*s)*Q; C = (g2 + (1 - g2)*s)*Q + (1 - g1)*d*U", "U Q"),
    "media": ("S = L + g*I - b*S*I*exp(-a*M) - m*S; E = b*S*I*exp(-a*M) - (r + m)*E; I = r*E - (g + m + d)*I; M = m1*S + m2*E + m3*I - u*M", "E I"),
    "cumulative": ("C = b*(N - C)*(C - R - D)/N; R = g*(C - R - D); D = u*(C - R - D)",),
    "public reaction": ("S = -b0*S*F/N - b*(1 - D/N)^k*S*I/N - m*S; E = b0*S*F/N + b*(1 - D/N)^k*S*I/N - (s + m)*E; I = s*E - (g + m)*I; R = g*I - m*R; N = -m*N; D = d*g*I - l*D; C = s*E", "E I"),
    "imitation": ("S = m*(1 - x) - b*S*I - m*S; I = b*S*I - (g + m)*I; x = k*x*(1 - x)*(w*I - 1)", "I"),
    "malaria as fractions": ("x = a*b*m*y*(1 - x) - r*x; z = a*c*x*(1 - y - z) - u*z - k*z; y = k*z - u*y", "x y z"),
    "people and mosquitoes in other units": ("s = m - a*n*s*y - m*s; i = a*n*s*y - (g + m)*i; y = c*i*(1 - y) - u*y", "i y"),
    "travel as fractions": ("s1 = -b*s1*i1 + k*(s2 - s1); i1 = b*s1*i1 - g*i1 + k*(i2 - i1); s2 = -b*s2*i2 + q*(s1 - s2); i2 = b*s2*i2 - g*i2 + q*(i1 - i2)", "i1 i2"),
    "travel between sizes": ("s1 = -b*s1*i1 + k*n*s2 - k*s1; i1 = b*s1*i1 - g*i1 + k*n*i2 - k*i1; s2 = -b*s2*i2 + k*s1/n - k*s2; i2 = b*s2*i2 - g*i2 + k*i1/n - k*i2", "i1 i2", "", "", "n = 3"),
    "worm burden": ("M = b*W - (m + u)*M; W = l*M - (d + b*H)*W", "M W"),
    "wastewater": ("S = -b*S*I/N; E = b*S*I/N - s*E; I = s*E - g*I; R = g*I; W = a*g*I + c*E - d*W", "E I", "", N4, "a = 1e6"),
    "cases per 100,000": ("s = -b*s*i; i = b*s*i - g*i; r = g*i; C = 100000*b*s*i; H = 1000*g*i - d*H", "i"),
}  # fmt: skip

# The equations as Lachica et al. print them.
POSTER = """
S_s = A_s + lambda_s*R_s + omega*S_fr - k_s*S_s - beta_0*S_s*I_s - alpha_2*S_s - alpha_1*S_s - m_s*S_s;
E_s = beta_1*S_s*I_s + beta_2*S_s*I_p - k_s*E_s - sigma_s*E_s - m_s*E_s - k_s*alpha_3*E_s;
I_s = sigma_s*E_s - mu*I_s;
R_s = k_s*S_s + k_s*E_s - lambda_s*R_s - m_s*R_s;
S_fr = A_fr + alpha_1*S_s + pi_2*S_c + lambda_p*R_p - m_p*S_fr - omega*S_fr - (beta_1*S_fr*I_s + beta_2*S_fr*I_p) - pi_1*S_fr - k_p*S_fr;
S_c = A_c + lambda_p*R_p + pi_1*S_fr + alpha_2*S_s - k_p*S_c - pi_2*S_c - m_p*S_c;
E_p = beta_3*S_fr*I_s + beta_4*S_fr*I_p - m_p*E_p - sigma_p*E_p - k_p*E_p;
I_p = sigma_p*E_p - mu*I_p;
R_p = k_s*alpha_3*E_s + k_p*S_fr + k_p*E_p + k_p*S_c - 2*lambda_p*R_p - m_p*R_p
"""
