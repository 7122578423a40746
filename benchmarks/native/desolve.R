# W1, W2 and W4 solved by deSolve's dede, with the compiled equations of desolve.cpp.
#   Rscript desolve.R LIBRARY WORKLOAD CELLS TOLERANCE
library(deSolve)

arguments <- commandArgs(trailingOnly = TRUE)
stopifnot(length(arguments) == 4, arguments[2] %in% c("W1", "W2", "W4"))
compiled <- dyn.load(arguments[1])[["name"]]
workload <- arguments[2]
cells <- as.integer(arguments[3])
tolerance <- as.numeric(arguments[4])
stopifnot(workload == "W4" || cells >= 4, tolerance > 0)
size <- if (workload == "W4") 1 else cells - 1

# mxhist must hold the steps of one delay interval, and costs time beyond that. Only the
# integrator's own polynomials (interpol = 2) keep up with lsoda's high Adams orders; on a grid,
# Hermite's are cheaper.
settings <- if (workload == "W4") {
  list(method = "lsoda", control = list(interpol = 2, mxhist = 2000))
} else {
  list(method = "vode", control = list(interpol = 1, mxhist = if (workload == "W1") 100 else 500),
       jacfunc = "band_jacobian", jactype = "bandusr", bandup = 1, banddown = 1)
}

integrate_part <- function(fraction) {
  problem <- .C("start", workload, cells, u = double(size), delay = 0, end = 0, PACKAGE = compiled)
  do.call(dede, c(list(y = problem$u, times = c(0, fraction * problem$end), func = "slope",
                       parms = NULL, dllname = compiled, initfunc = NULL, rtol = tolerance,
                       atol = tolerance, hmax = problem$delay, maxsteps = 1e6, ynames = FALSE),
                  settings))
}

# R loads and compiles functions at their first calls, which is start-up and not solution.
for (rehearsal in 1:3) integrate_part(1e-6)
invisible(gc())
solution <- integrate_part(1)
state <- attr(solution, "istate")
stopifnot(state[1] > 0, all(is.finite(solution)))
invisible(.C("finish", solution[2, -1], as.integer(state[2]), PACKAGE = compiled))
