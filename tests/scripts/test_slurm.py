"""The job scripts, with stand-ins for Slurm's commands that note how they were called."""

import os
import shlex
import subprocess

from harness import BUILD, DECAY, ROD, ROOT, Case, launcher

# Runs the command after its options, on the ranks that -n gives.
SRUN = f"""
ranks=1
while [[ $1 == -* ]]; do
  if [[ $1 == -n ]]; then ranks=$2; shift; fi
  shift
done
if [[ -n ${{SRUN_CODE:-}} ]]; then exit "$SRUN_CODE"; fi
if ((ranks == 1)); then exec "$@"; fi
unset "${{!SLURM_@}}"
exec {shlex.join(launcher(2)[:-1])} "$ranks" "$@"
"""


class Jobs(Case):
    def submit(self, script, *words, state="RUNNING", **variables):
        """The exit code, and the calls of Slurm's commands as lists of words."""
        calls = self.folder / "calls"
        calls.write_text("")
        for name, body in {"srun": SRUN, "squeue": f"echo {state}", "scontrol": ""}.items():
            path = self.folder / name
            path.write_text(f'#!/usr/bin/env bash\necho {name} "$@" >> calls\n{body}\n')
            path.chmod(0o755)
        variables |= {"PATH": f"{self.folder}:{os.environ['PATH']}", "SLURM_JOB_ID": "7",
                      "TARRY": str(BUILD / "tarry")}
        done = subprocess.run(["bash", ROOT / "scripts" / script, *words], cwd=self.folder,
                              env=os.environ | variables, capture_output=True, timeout=200)
        return done.returncode, [line.split() for line in calls.read_text().splitlines()]

    def test_a_chain_requeues_itself_until_the_run_has_ended(self):
        model = self.path_of(DECAY)
        code, calls = self.submit("chain.slurm", model, "out", "--wall-time", "1e-9")
        self.assertEqual((code, calls[-1]), (4, ["scontrol", "requeue", "7"]))
        self.assertIn("--mpi=pmix", calls[0])
        code, calls = self.submit("chain.slurm", model, "out", SLURM_MPI_TYPE="pmi2")
        self.assertEqual((code, len(calls)), (0, 1))
        self.assertLess({"--restart", "--mpi=pmi2"}, set(calls[0]))
        last_row = (self.folder / "out/observations.csv").read_text().split()[-1]
        self.assertAlmostEqual(float(last_row.split(",")[1]), -19 / 48, delta=1e-5)

    def test_a_failed_or_cancelled_chain_ends(self):
        for code, state in ((3, "RUNNING"), (4, "COMPLETING")):
            found, calls = self.submit("chain.slurm", "m", "out", state=state, SRUN_CODE=str(code))
            self.assertEqual(found, code)
            self.assertNotIn("scontrol", [call[0] for call in calls])

    def test_each_run_of_a_study_names_the_nodes_that_it_fills(self):
        code, calls = self.submit("scaling.slurm", self.path_of(ROD), SLURM_JOB_NUM_NODES="3",
                                  SLURM_NTASKS_PER_NODE="1")
        self.assertEqual(code, 0)
        self.assertEqual({(call[2], call[3], call[call.index("-n") + 1]) for call in calls},
                         {("--nodes=1", "--ntasks-per-node=1", "1"),
                          ("--nodes=2", "--ntasks-per-node=1", "2")})
