"""Times one peer on one data set. bench/run.ts starts this and asks for one timing per input line.

Usage: peers.py PEER CASE.npz LATENTS ITERATIONS, where ITERATIONS may be "whole". `y` in the archive is trial by time by channel.
"""

import contextlib
import io
import json
import resource
import sys
import time
from importlib.metadata import version

import numpy as np


def dynamax(case, latents, iterations):
    import jax

    jax.config.update("jax_enable_x64", True)
    from dynamax.linear_gaussian_ssm import LinearGaussianSSM

    y = jax.numpy.asarray(case["y"])
    model = LinearGaussianSSM(latents, y.shape[2])
    start, properties = model.initialize(
        initial_mean=case["initialMean"],
        initial_covariance=case["initialCovariance"],
        dynamics_weights=case["A"],
        dynamics_bias=case["b"],
        dynamics_covariance=case["Q"],
        emission_weights=case["C"],
        emission_bias=case["d"],
        emission_covariance=np.diag(case["R"]),
    )

    # fit_em compiles anew on every call, so its step is compiled once here instead.
    @jax.jit
    def step(params):
        statistics, scores = jax.vmap(lambda trial: model.e_step(params, trial))(y)
        return model.m_step(params, properties, statistics, None)[0], scores.sum()

    def run():
        # On a single trial its EM reaches NaN within the run, so every step is taken from the start.
        for _ in range(iterations):
            _, score = jax.block_until_ready(step(start))
        assert np.isfinite(score)

    return run, {}


def statsmodels(case, latents, iterations):
    from statsmodels.tsa.statespace import kalman_smoother as smoothing

    moments = smoothing.SMOOTHER_STATE | smoothing.SMOOTHER_STATE_COV | smoothing.SMOOTHER_STATE_AUTOCOV

    def build(trial, univariate, collapsed, classical):
        smoother = smoothing.KalmanSmoother(trial.shape[1], latents, latents)
        smoother.bind(np.ascontiguousarray(trial - case["d"]))
        smoother["design"], smoother["obs_cov"] = case["C"], np.diag(case["R"])
        smoother["transition"], smoother["state_cov"] = case["A"], case["Q"]
        smoother["state_intercept"], smoother["selection"] = case["b"], np.eye(latents)
        smoother.initialize_known(case["initialMean"], case["initialCovariance"])
        smoother.filter_univariate, smoother.filter_collapsed = univariate, collapsed
        smoother.smooth_classical = classical
        smoother.smoother_output = moments
        return smoother

    def smooth(smoother):
        # The compiled passes alone: the public smooth() would add the copying of every result.
        smoother._filter()
        smoother._smooth()

    def trial_time(mode):
        smoother = build(case["y"][0], *mode)
        return min(timed(lambda: smooth(smoother)) for _ in range(5))

    can_collapse = case["y"].shape[2] > latents
    modes = [
        (univariate, collapsed, classical)
        for univariate in (False, True)
        for collapsed in ((False, True) if can_collapse else (False,))
        for classical in ((False,) if univariate else (False, True))
    ]
    best = min(modes, key=trial_time)
    smoothers = [build(trial, *best) for trial in case["y"]]

    def run():
        for _ in range(iterations):
            for smoother in smoothers:
                smooth(smoother)

    return run, {"peerMode": dict(zip(("univariate", "collapsed", "classical"), best))}


def elephant(case, latents, iterations):
    from elephant.gpfa import gpfa_core

    trials = np.array([(len(y), y.T.copy()) for y in case["y"]], dtype=[("T", int), ("y", "O")])
    channels = case["y"].shape[2]

    def run():
        start = {
            "covType": "rbf",
            "gamma": np.full(latents, 1 / 25),
            "eps": np.full(latents, 1e-3),
            "C": case["C"].reshape(channels, latents).copy(),
            "d": case["d"].copy(),
            "R": np.diag(case["R"]),
            "notes": {"learnKernelParams": True, "learnGPNoise": False, "RforceDiagonal": True},
        }
        done = gpfa_core.em(start, trials, max_iters=iterations, tol=-np.inf)[2]
        assert len(done) == iterations

    def whole_fit():
        """Elephant's own start and stopping rule. The score is not timed."""
        params, _ = gpfa_core.fit(trials, x_dim=latents)
        return lambda: float(gpfa_core.exact_inference_with_ll(trials, params)[1])

    return (run if iterations else whole_fit), {}


def timed(run):
    begin = time.perf_counter()
    run()
    return time.perf_counter() - begin


def main(peer, path, latents, iterations):
    out = sys.stdout
    with contextlib.redirect_stdout(io.StringIO()):
        prepare = {"dynamax": dynamax, "statsmodels": statsmodels, "elephant": elephant}[peer]
        iterations = None if iterations == "whole" else int(iterations)
        run, notes = prepare(dict(np.load(path)), int(latents), iterations)
        run()
        print(json.dumps({"peerVersion": version(peer), **notes}), file=out, flush=True)
        for _ in sys.stdin:
            begin = time.perf_counter()
            score = run()
            reply = {"seconds": (time.perf_counter() - begin) / (iterations or 1)}
            if score:
                reply["logLikelihood"] = score()
            reply["peakBytes"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
            print(json.dumps(reply), file=out, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
