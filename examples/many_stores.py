"""Forecast the weekly sales of 2,000 stores with one model, which learns each new store from its first week.

    python examples/many_stores.py

The stores are simulated. Each has its own level and its own response to a discount, and those of one region
resemble each other. A tenth of them open late.
"""

import numpy as np

import vicore

N_STORES, N_REGIONS, N_WEEKS, FIRST_WEEKS = 2000, 40, 20, 8
FORMULA = "sales ~ discount + (1 | region) + (discount | store)"

rng = np.random.default_rng(0)
region = rng.integers(0, N_REGIONS, N_STORES)
level = 1 + rng.normal(0, 0.5, N_REGIONS)[region] + rng.normal(0, 0.4, N_STORES)
response = rng.normal(1.5, 0.8, N_STORES)
opens = np.where(rng.uniform(size=N_STORES) < 0.1, rng.integers(FIRST_WEEKS, N_WEEKS, N_STORES), 0)


def week(number: int) -> dict[str, np.ndarray]:
    stores = np.flatnonzero(opens <= number)
    discount = rng.choice([0, 0, 0.2, 0.5], len(stores))
    sales = rng.poisson(np.exp(level[stores] + response[stores] * discount))
    return {"store": stores, "region": region[stores], "discount": discount, "sales": sales}


def stacked(weeks: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    return {name: np.concatenate([rows[name] for rows in weeks]) for name in weeks[0]}


def main() -> None:
    past = [week(number) for number in range(FIRST_WEEKS)]
    first = stacked(past)
    model = vicore.fit(first, formula=FORMULA, family="poisson")
    totals, weeks = (np.bincount(first["store"], values, N_STORES) * 1.0 for values in (first["sales"], None))

    scores = []
    for number in range(FIRST_WEEKS, N_WEEKS):
        rows = week(number)
        stores, sales = rows["store"], rows["sales"]
        forecast = model.predict(rows, interval="prediction", new_level="average")
        own_mean = np.where(weeks > 0, totals / np.maximum(weeks, 1), totals.sum() / weeks.sum())[stores]
        covered = (forecast.lower <= sales) & (sales <= forecast.upper)
        scores.append([weeks[stores], (forecast.mean - sales) ** 2, (own_mean - sales) ** 2, covered])
        model = model.update(rows)
        past.append(rows)
        totals[stores] += sales
        weeks[stores] += 1

    age, ours, theirs, covered = np.hstack(scores)
    print("Weeks open  RMSE, one model  RMSE, own mean  In the 95% interval")
    for name, chosen in {"0": age == 0, "1 to 3": (age > 0) & (age < 4), "4 or more": age >= 4}.items():
        errors = (np.sqrt(squares[chosen].mean()) for squares in (ours, theirs))
        print("{:10}  {:15.2f}  {:14.2f}  {:19.1%}".format(name, *errors, covered[chosen].mean()))
    # The service would have done this unasked.
    print(f"\n{vicore.refit(model, stacked(past)).summary()}")


if __name__ == "__main__":
    main()
