"""Posteriors of batch marks: effective draws a second, beside the state-space form in JAGS.

    python benchmarks/posteriors.py [--quick]

Both sides have uniform priors, run their chains on one core, and count their warm-up. The rate
is the smaller of the effective sizes of Phi and p, by ArviZ, over the processor time. Ours
includes the fit, realised abundance and the predictive check. --quick runs one chain, not four.
"""

import io
import shutil
import subprocess
import time
import warnings

import numpy as np
from batch import simulate
from harness import QUICK, report

import fsa_py
from fsa_py.bayes.extra import require

CHAINS = 1 if QUICK else 4
TABLE_1 = np.array([[21, 16, 9, 11], [0, 22, 15, 12], [0, 0, 17, 4], [0, 0, 0, 6]])
JAGS = """
if (!requireNamespace("rjags", quietly = TRUE)) quit(status = 77)
r <- matrix(c({counts}), {k}, byrow = TRUE)
model <- "model {{
  phi ~ dunif(0, 1)
  p ~ dunif(0, 1)
  for (i in 1:(k - 1)) {{
    M[i, i] <- R[i]
    for (j in (i + 1):k) {{
      M[i, j] ~ dbin(phi, M[i, j - 1])
      r[i, j] ~ dbin(p, M[i, j])
    }}
  }}
}}"
# Each chain starts near the estimates, as ours do.
M <- matrix(NA, {k} - 1, {k})
for (i in 1:({k} - 1)) for (j in (i + 1):{k})
  M[i, j] <- max(round(r[i, i] * {phi}^(j - i)), r[i, j:{k}])
inits <- lapply(1:{chains}, function(n)
  list(M = M, phi = {phi}, p = {p}, .RNG.name = "base::Mersenne-Twister", .RNG.seed = n))
used <- system.time({{
  jags <- rjags::jags.model(textConnection(model), list(r = r, R = diag(r), k = {k}), inits,
                            n.chains = {chains}, n.adapt = 1000, quiet = TRUE)
  draws <- rjags::coda.samples(jags, c("phi", "p"), {draws}, progress.bar = "none")
}})
cat(used[["user.self"]] + used[["sys.self"]], 0, "\\n")
write.table(as.matrix(draws)[, c("phi", "p")], row.names = FALSE, col.names = FALSE)
"""


def in_jags(table, start, draws):
    """Effective draws a second and the posterior means, or None without rjags."""
    if not (rscript := shutil.which("Rscript")):
        return None
    counts, (phi, p) = ", ".join(map(str, table.ravel())), start
    script = JAGS.format(counts=counts, k=len(table), phi=phi, p=p, chains=CHAINS, draws=draws)
    run = subprocess.run([rscript, "-"], input=script, capture_output=True, text=True)
    if run.returncode == 77:
        return None
    if run.returncode:
        raise RuntimeError(f"JAGS failed:\n{run.stderr}")
    (seconds, _), *rows = np.loadtxt(io.StringIO(run.stdout))
    chains = np.transpose(rows).reshape(2, CHAINS, draws)
    return min(map(require("arviz").ess, chains)) / seconds, chains.mean(axis=(1, 2))


def versus(what, table, jags_draws, target=None):
    began = time.process_time()
    found = fsa_py.posterior(fsa_py.batch.fit(table), chains=CHAINS).summary()[:2]
    ours = found["ess"].min() / (time.process_time() - began)
    peer = in_jags(table, found["estimate"], jags_draws)
    detail = f"{ours:,.0f} a second, means {found['estimate'].round(4).tolist()}"
    if peer:
        detail += f"; JAGS {peer[0]:,.1f}, means {peer[1].round(4).tolist()}"
    report(f"{what}, fsa_py / JAGS", peer and ours / peer[0], at_least=target, detail=detail)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    fsa_py.posterior(fsa_py.batch.fit(simulate(50, 6)), draws=10, chains=1, tune=10)  # imports
    versus("1,000 a cohort, 11 occasions", simulate(1000, 11, 0.8, 0.2), 20_000, target=3)
    versus("10,000 a cohort, 11 occasions", simulate(10_000, 11, 0.8, 0.2), 20_000)
    versus("Table 1 of Cowen et al. (2014)", TABLE_1, 20_000)
