#pragma once

#include <cstdint>
#include <string>

namespace tarry {

class Integrator;
struct Verdict;

/// How the steps are chosen, as in "adaptive steps, rtol 1e-06, atol 1e-09".
std::string describe_steps(const Integrator& integrator);

// `-ts_view`, `-ts_monitor` and `-ts_adapt_monitor`, on PETSc's standard output.
void print_view(const Integrator& integrator);
void print_step(const Integrator& integrator, double h, double t, std::int64_t number);
void print_verdict(const Integrator& integrator, double h, const Verdict& verdict);

}  // namespace tarry
