"""The peers' side of `estimators.py`. It runs in their environments: JSON in, JSON out."""

import json
import math
import sys
import time

import numpy as np

STEP_DAYS, READING_DAYS = 5, 30


def _blade_filter(particles, **options):
    from progpy import PrognosticsModel
    from progpy.state_estimators import ParticleFilter
    from progpy.uncertain_data import MultivariateNormalDist

    generator = np.random.default_rng(0)

    class Blade(PrognosticsModel):
        inputs, states, outputs, events = [], ["strain", "A", "n"], ["strain"], ["failure"]
        is_vectorized = True

        def next_state(self, x, u, dt):
            size = np.shape(x["strain"]) or None
            kelvin = generator.normal(1100, 11, size)
            omega = generator.normal(3000, 30, size) * math.pi / 30
            stress = 1068 * omega**2 / 1e6 + generator.gamma(10, 2, size)
            rate = x["A"] * np.exp(-290_000 / (8.314 * kelvin)) * stress ** x["n"]
            x["strain"] = x["strain"] + rate * dt
            return x

        def apply_process_noise(self, x, dt=1):
            return x  # The law draws its own.

        def output(self, x):
            return self.OutputContainer({"strain": x["strain"]})

        def event_state(self, x):
            return {"failure": 1 - x["strain"] / 1.5}

        def threshold_met(self, x):
            return {"failure": bool(x["strain"] >= 1.5)}

    model = Blade()
    prior = MultivariateNormalDist(model.states, [0, 7.2e-3, 6], np.diag([0, 3.6e-4, 0.012]) ** 2)
    noise = {"strain": 0.02}
    return ParticleFilter(model, prior, num_particles=particles, measurement_noise=noise, **options)


def _follow(tracker, readings):
    for number, reading in enumerate(readings, 1):
        tracker.estimate(number * READING_DAYS, {}, {"strain": reading}, dt=STEP_DAYS)


def _seconds(work, *arguments):
    began = time.process_time()
    work(*arguments)
    return time.process_time() - began


def follow(readings, rounds):
    spent = min(_seconds(_follow, _blade_filter(1000), readings) for _ in range(rounds))
    return {"seconds": spent / len(readings)}


def rul(readings, samples):
    from filterpy.monte_carlo import systematic_resample
    from progpy.predictors import MonteCarlo
    from progpy.uncertain_data import UnweightedSamples

    # Its filter does not rejuvenate, so it needs many particles to be a fair reference.
    # Its default, filterpy's residual resampling, does not draw in proportion to the weights.
    tracker = _blade_filter(50_000, resample_fcn=systematic_resample)
    _follow(tracker, readings)
    model, now = tracker.model, len(readings) * READING_DAYS
    chosen = np.random.default_rng(0).choice(50_000, samples, replace=False)
    starts = UnweightedSamples(
        [
            model.StateContainer({key: tracker.particles[key][row] for key in model.states})
            for row in chosen
        ]
    )
    began = time.process_time()
    ends = MonteCarlo(model).predict(starts, t0=now, dt=STEP_DAYS, save_freq=1e9).time_of_event
    spent = time.process_time() - began
    return {"seconds": spent, "days": [float(day - now) for day in ends.key("failure")]}


def blr(values, rounds):
    from river.linear_model import BayesianLinearRegression

    pairs = [({"one": 1.0, "day": float(day)}, value) for day, value in enumerate(values)]

    def learn(model):
        for features, value in pairs:
            model.learn_one(features, value)

    spent = min(_seconds(learn, BayesianLinearRegression(alpha=2, beta=25)) for _ in range(rounds))
    return {"seconds": spent / len(pairs)}


if __name__ == "__main__":
    np.random.seed(0)
    case = {"filter": follow, "rul": rul, "blr": blr}[sys.argv[1]]
    print(json.dumps(case(**json.load(sys.stdin))))
