"""Time Impulso on Uhlig's restrictions. Run it with a Python that has impulso, and not daskgamp.

It reads the task as JSON from standard input, and prints processor seconds. Impulso has no flat prior, so
its conjugate prior is made loose. It tries rotations for each posterior draw until one passes.
"""

import json
import sys
import time

import pandas as pd
from impulso import ConjugateVAR, NIWPrior, SignRestriction, VARData

if __name__ == "__main__":
    task = json.load(sys.stdin)
    table = pd.DataFrame(task["values"], pd.date_range("1965", periods=len(task["values"]), freq="MS"))
    data = VARData.from_df(table.set_axis(task["names"], axis=1), endog=task["names"])
    signs = {name: {"monetary": "+" if sign > 0 else "-"} for name, sign in task["signs"].items()}
    times = []
    for seed in range(task["runs"] + 1):
        start = time.process_time()
        model = ConjugateVAR(lags=task["lags"], prior=NIWPrior(tightness=100), draws=task["draws"], seed=seed)
        scheme = SignRestriction(restrictions=signs, restriction_horizon=task["restricted"], random_seed=seed)
        model.fit(data).set_identification_strategy(scheme).impulse_response(task["horizon"])
        times.append(time.process_time() - start)
    print(json.dumps(times[1:]))
