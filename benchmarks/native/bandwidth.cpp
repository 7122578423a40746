// Prints the bytes a second that one core streams to and from memory.
#include <algorithm>
#include <chrono>
#include <cstdio>
#include <vector>

int main() {
  using Clock = std::chrono::steady_clock;
  constexpr std::size_t size = 1 << 25;  // 268 MB an array, far beyond a core's share of any cache
  constexpr int passes = 10;
  // The result is updated in place, so that no write hides a further read.
  constexpr double bytes = 4.0 * sizeof(double) * size;
  std::vector<double> sum(size, 0.0), first(size, 1.0), second(size, 2.0);
  double best = 0;
  for (int pass = 0; pass < passes; ++pass) {
    const Clock::time_point start = Clock::now();
    for (std::size_t i = 0; i < size; ++i) sum[i] += first[i] * second[i];
    best = std::max(best, bytes / std::chrono::duration<double>(Clock::now() - start).count());
  }
  std::printf("%.6g\n", best);
  // Reading the result keeps the compiler from dropping the loop.
  return std::ranges::count(sum, 2.0 * passes) == size ? 0 : 1;
}
