"""Make the invented population and contact matrix of seir_ages.toml. Run this to write them again.

The contacts have the usual features of a survey: most are within an age group, with more at school
and at work, and some between parents and children. They are reciprocal:
N[i] C[i, j] = N[j] C[j, i].
"""

from pathlib import Path

import numpy as np
import pandas as pd

AGES = [*(f"{start}-{start + 4}" for start in range(0, 75, 5)), "75+"]


def tables():
    age = 2.5 + 5 * np.arange(len(AGES))
    people = np.round(11_000 * np.exp(-((age / 62) ** 2.5)), -2)
    gap = abs(age[:, None] - age)
    school, work = (age > 5) & (age < 20), (age > 20) & (age < 65)
    mixing = 4 + 16 * np.exp(-gap / 4) + 5 * np.exp(-(((gap - 28) / 6) ** 2))
    mixing += 45 * np.outer(school, school) * np.exp(-gap / 3) + 7 * np.outer(work, work)
    contacts = (mixing * people / people.sum()).round(3)
    index = pd.Index(AGES, name="age")
    return pd.DataFrame({"N": people.astype(int)}, index), pd.DataFrame(contacts, index, AGES)


if __name__ == "__main__":
    for name, table in zip(("ages", "contacts"), tables(), strict=True):
        table.to_csv(Path(__file__).with_name(f"{name}_synthetic.csv"), lineterminator="\n")
