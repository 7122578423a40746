// The command line and the line of JSON that the benchmark's programs have in common.
#pragma once

#include <charconv>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <numeric>
#include <span>
#include <stdexcept>
#include <string>

namespace benchmark {

struct Request {
  std::string workload;
  int cells = 0;
  double accuracy = 0;  // a tolerance, or the size of a fixed step
};

template <class Number>
Number positive_number(const std::string& text) {
  Number value{};
  const char* end = text.data() + text.size();
  if (std::from_chars(text.data(), end, value).ptr != end || !(value > 0))
    throw std::invalid_argument(text + " is not a positive number");
  return value;
}

/// Calls `solve` with the request in the first three arguments, and returns the exit code.
template <class Solve>
int serve(int argc, char** argv, const char* usage, Solve solve) {
  try {
    if (argc < 4) throw std::invalid_argument("too few arguments");
    const Request request{argv[1], positive_number<int>(argv[2]), positive_number<double>(argv[3])};
    if (request.workload != "W4" && (request.cells < 4 || request.cells % 2 != 0))
      throw std::invalid_argument("CELLS must be even and at least 4, to have a centre");
    solve(request);
    return 0;
  } catch (const std::invalid_argument& error) {
    std::fprintf(stderr, "%s\nusage: %s\n", error.what(), usage);
    return 2;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}

/// Times set-up and solution by the wall clock, from its construction.
class Report {
 public:
  /// `interior` is the final solution without its sides.
  void print(std::span<const double> interior, long steps) const {
    const std::chrono::duration<double> elapsed = Clock::now() - start_;
    const long double squares =
        std::inner_product(interior.begin(), interior.end(), interior.begin(), 0.0L);
    const double rms = std::sqrt(squares / interior.size());
    if (!std::isfinite(rms)) throw std::runtime_error("the solution is not finite");
    std::printf("{\"centre\": %.17g, \"rms\": %.17g, \"steps\": %ld, \"seconds\": %.6g}\n",
                interior[interior.size() / 2], rms, steps, elapsed.count());
  }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

}  // namespace benchmark
