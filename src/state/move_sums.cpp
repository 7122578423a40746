#include "state/move_sums.hpp"

#include "algebra/simd.hpp"

namespace tarry {
namespace {

inline void add_move(const double* from, const double* to, std::size_t length, std::size_t stride,
                     double factor, double* sums) {
  double of_before = 0;
  double of_after = 0;
  double of_change = 0;
#pragma omp simd reduction(+ : of_before, of_after, of_change)
  for (std::size_t i = 0; i < length; ++i) {
    const double was = factor * from[i * stride];
    const double is = factor * to[i * stride];
    of_before += was * was;
    of_after += is * is;
    of_change += (is - was) * (is - was);
  }
  sums[MoveSums::before] += of_before;
  sums[MoveSums::after] += of_after;
  sums[MoveSums::change] += of_change;
}

TARRY_VECTORISED void add_move_of_run(const double* from, const double* to, std::size_t length,
                                      std::size_t stride, double factor, double* sums) {
  if (stride == 1) return add_move(from, to, length, 1, factor, sums);
  add_move(from, to, length, stride, factor, sums);
}

}  // namespace

void MoveSums::add(const StateLayout& layout, std::span<const double> from,
                   std::span<const double> to, std::span<const double> units,
                   std::span<double> sums) {
  layout.for_each_run([&](std::size_t entry, std::size_t length, std::size_t unknown) {
    add_move_of_run(&from[entry], &to[entry], length, layout.run_stride(),
                    units.empty() ? 1 : 1 / units[unknown], &sums[count * unknown]);
  });
}

}  // namespace tarry
