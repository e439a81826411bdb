"""The standard stiff problems, as Hairer and Wanner (1996) and Verwer (1994) define them."""


def model(equations, initial):
    lines = [f'equations.y{i} = "{rate}"' for i, rate in enumerate(equations, 1)]
    lines += [f'initial.y{i} = "{value}*scale"' for i, value in initial.items()]
    return "\n".join(["parameters.scale = 1", *lines])


# Each reaction of the air pollution model is its rate constant, its reactants and its products.
_POLLUTION = [
    (0.35, [1], [2, 3]),
    (26.6, [2, 4], [1]),
    (12300, [5, 2], [1, 6]),
    (0.00086, [7], [5, 5, 8]),
    (0.00082, [7], [8]),
    (15000, [7, 6], [5, 8]),
    (0.00013, [9], [5, 8, 10]),
    (24000, [9, 6], [11]),
    (16500, [11, 2], [1, 10, 12]),
    (9000, [11, 1], [13]),
    (0.022, [13], [1, 11]),
    (12000, [10, 2], [1, 14]),
    (1.88, [14], [5, 7]),
    (16300, [1, 6], [15]),
    (4.8e6, [3], [4]),
    (0.00035, [4], [16]),
    (0.0175, [4], [3]),
    (1e8, [16], [6, 6]),
    (4.44e11, [16], [3]),
    (1240, [17, 6], [5, 18]),
    (2.1, [19], [2]),
    (5.78, [19], [1, 3]),
    (0.0474, [1, 4], [19]),
    (1780, [19, 1], [20]),
    (3.12, [20], [1, 19]),
]


def _mass_action(species):
    return " ".join(
        f"{made.count(species) - used.count(species):+}*{k}*y{'*y'.join(map(str, used))}"
        for k, used, made in _POLLUTION
    )


PROBLEMS = {
    "robertson": (
        model(["-0.04*y1 + 1e4*y2*y3", "0.04*y1 - 1e4*y2*y3 - 3e7*y2^2", "3e7*y2^2"], {1: 1}),
        1e5,
    ),
    "hires": (
        model(
            [
                "-1.71*y1 + 0.43*y2 + 8.32*y3 + 0.0007",
                "1.71*y1 - 8.75*y2",
                "-10.03*y3 + 0.43*y4 + 0.035*y5",
                "8.32*y2 + 1.71*y3 - 1.12*y4",
                "-1.745*y5 + 0.43*y6 + 0.43*y7",
                "-280*y6*y8 + 0.69*y4 + 1.71*y5 - 0.43*y6 + 0.69*y7",
                "280*y6*y8 - 1.81*y7",
                "-280*y6*y8 + 1.81*y7",
            ],
            {1: 1, 8: 0.0057},
        ),
        321.8122,
    ),
    "van_der_pol": (model(["y2", "1e6*((1 - y1^2)*y2 - y1)"], {1: 2}), 2),
    "oregonator": (
        model(
            [
                "77.27*(y2 + y1*(1 - 8.375e-6*y1 - y2))",
                "(y3 - (1 + y1)*y2)/77.27",
                "0.161*(y1 - y3)",
            ],
            {1: 1, 2: 2, 3: 3},
        ),
        360,
    ),
    "pollution": (
        model(
            map(_mass_action, range(1, 21)), {2: 0.2, 4: 0.04, 7: 0.1, 8: 0.3, 9: 0.01, 17: 0.007}
        ),
        60,
    ),
}
"""The text of each model, and the end of its time span."""
